import type { Flight } from './flight.js'
import type { Question } from './question.js'

/** The flights to one URL. While there is only one it is held as it is, so that it needs no key. */
interface Lane {
  only: Flight | undefined
  byKey: Map<string, Flight> | undefined
}

/** The flights that can be joined. */
export class Board {
  readonly #lanes = new Map<string, Lane>()

  find(question: Question): Flight | undefined {
    const lane = this.#lanes.get(question.href)
    if (lane?.only) return lane.only.question.key === question.key ? lane.only : undefined
    return lane?.byKey?.get(question.key)
  }

  add(flight: Flight): void {
    const { question } = flight
    const lane = this.#lanes.get(question.href)
    if (!lane) {
      this.#lanes.set(question.href, { only: flight, byKey: undefined })
      return
    }
    lane.byKey ??= new Map()
    if (lane.only) lane.byKey.set(lane.only.question.key, lane.only)
    lane.only = undefined
    lane.byKey.set(question.key, flight)
  }

  /** Does nothing if a write has taken the flight off already, and a newer one may stand in its place. */
  remove(flight: Flight): void {
    const { question } = flight
    const lane = this.#lanes.get(question.href)
    if (lane?.byKey?.get(question.key) === flight) lane.byKey.delete(question.key)
    if (lane?.only === flight || lane?.byKey?.size === 0) this.close(question.href)
  }

  /** Lets the flights to `href` go on for those who wait, but takes no one else on. */
  close(href: string): void {
    const lane = this.#lanes.get(href)
    if (!lane) return
    // A busy Map's outgrown tables keep their values until a full collection. Left in the lane, a flight would carry
    // its whole call into the old generation, which doubles what this layer costs.
    lane.only = lane.byKey = undefined
    this.#lanes.delete(href)
  }
}
