import { BoundedMap } from 'shallot-http/kit'
import type { Flight } from './flight.js'
import type { RequestKey } from './request-key.js'

/** The flights to one URL. While there is only one it is held as it is, so that it needs no key. */
interface UrlFlights {
  only: Flight | undefined
  byKey: Map<string, Flight> | undefined
}

const MOST_ORIGINS = 1000

/** The latest flight for each request, and the writes that have ended since they left. */
export class FlightRegistry {
  readonly #byUrl = new Map<string, UrlFlights>()
  /** Counts the writes that ended while any flight was out. */
  writes = 0
  readonly #lastWriteTo = new BoundedMap<string, number>(MOST_ORIGINS, {
    onDrop: (writes) => (this.#forgottenWrites = writes),
  })
  #forgottenWrites = 0

  /** The oldest flight to `href`, whoever made it. */
  firstTo(href: string): Flight | undefined {
    const forUrl = this.#byUrl.get(href)
    return forUrl?.only ?? forUrl?.byKey?.values().next().value
  }

  find(requestKey: RequestKey): Flight | undefined {
    const forUrl = this.#byUrl.get(requestKey.href)
    if (forUrl?.only) return forUrl.only.requestKey.value === requestKey.value ? forUrl.only : undefined
    return forUrl?.byKey?.get(requestKey.value)
  }

  /** A newer flight takes the place of an older one for the same request. */
  add(flight: Flight): void {
    const { requestKey } = flight
    const forUrl = this.#byUrl.get(requestKey.href)
    if (!forUrl) {
      this.#byUrl.set(requestKey.href, { only: flight, byKey: undefined })
      return
    }
    forUrl.byKey ??= new Map()
    if (forUrl.only) forUrl.byKey.set(forUrl.only.requestKey.value, forUrl.only)
    forUrl.only = undefined
    forUrl.byKey.set(requestKey.value, flight)
  }

  /** Does nothing if a newer flight stands in its place. */
  remove(flight: Flight): void {
    const { requestKey } = flight
    const forUrl = this.#byUrl.get(requestKey.href)
    if (forUrl?.byKey?.get(requestKey.value) === flight) forUrl.byKey.delete(requestKey.value)
    if (!forUrl || (forUrl.only !== flight && forUrl.byKey?.size !== 0)) return
    // A busy Map's outgrown tables keep their values until a full collection. Left in `forUrl`, a flight would carry
    // its whole call into the old generation, which doubles what this layer costs.
    forUrl.only = forUrl.byKey = undefined
    this.#byUrl.delete(requestKey.href)
  }

  /** Only the server knows which URLs a write changes, so it counts for the whole origin. */
  noteWrite(origin: string): void {
    if (this.#byUrl.size > 0) this.#lastWriteTo.set(origin, ++this.writes)
  }

  hasWriteSince(writes: number, origin: string): boolean {
    return (this.#lastWriteTo.get(origin) ?? this.#forgottenWrites) > writes
  }
}
