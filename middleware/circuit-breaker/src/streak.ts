import type { Verdict } from './verdict.js'

/** A call in flight, with a summary of the ended calls that started between it and the next one in flight. */
export class Place {
  before: Place = this
  after: Place = this
  /** Failures in a row at the start of those calls. */
  leading = 0
  /** Failures in a row at their end. With no success among them, this equals `leading`. */
  trailing = 0
  hasSuccess = false
}

/**
 * Counts failures in a row in the order that calls started. By order of arrival any burst would look like an outage,
 * since failures come back first. Each step takes constant time, and only calls in flight take memory.
 */
export class Streak {
  /** Joins the ends of the ring, and sums up the calls that started before all that are in flight. */
  readonly #origin = new Place()

  start(): Place {
    const place = new Place()
    place.before = this.#origin.before
    place.after = this.#origin
    place.before.after = place
    this.#origin.before = place
    return place
  }

  /** Ends a call, and gives the length of the run of failures that it is in or, if it was neutral, that it joins up. */
  end(place: Place, verdict: Verdict): number {
    const { before, after } = place
    before.after = after
    after.before = before
    // An ended place that had reached the old generation would keep all later ones from being collected young.
    place.before = place.after = place

    if (verdict === 'success') {
      before.trailing = place.trailing
      before.hasSuccess = true
      return 0
    }
    const run = before.trailing + (verdict === 'failure' ? 1 : 0) + place.leading
    if (!before.hasSuccess) before.leading = run
    before.trailing = place.hasSuccess ? place.trailing : run
    before.hasSuccess ||= place.hasSuccess
    return run
  }
}
