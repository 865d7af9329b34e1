import type { Flight } from './flight.js'
import type { Question } from './question.js'

/** The flights that can be joined. A URL's only flight is held as it is, so that it needs no key. */
export class Board {
  readonly #byUrl = new Map<string, Flight | Map<string, Flight>>()

  find(question: Question): Flight | undefined {
    const held = this.#byUrl.get(question.href)
    if (held instanceof Map) return held.get(question.key)
    return held && held.question.key === question.key ? held : undefined
  }

  add(flight: Flight): void {
    const { question } = flight
    const held = this.#byUrl.get(question.href)
    if (!held) this.#byUrl.set(question.href, flight)
    else if (held instanceof Map) held.set(question.key, flight)
    else this.#byUrl.set(question.href, new Map([held, flight].map((each) => [each.question.key, each])))
  }

  /** Does nothing if a write has taken the flight off already, and a newer one may stand in its place. */
  remove(flight: Flight): void {
    const { question } = flight
    const held = this.#byUrl.get(question.href)
    if (held instanceof Map && held.get(question.key) === flight) held.delete(question.key)
    if (held === flight || (held instanceof Map && held.size === 0)) this.#byUrl.delete(question.href)
  }

  /** Lets the flights to `href` go on for those who wait, but takes no one else on. */
  close(href: string): void {
    this.#byUrl.delete(href)
  }
}
