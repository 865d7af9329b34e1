import { type Credit, HedgeBudget } from './budget.js'
import { Health } from './health.js'
import { Latencies } from './latencies.js'

/** Stands in for the 95th percentile until there is one, in milliseconds. */
const FIRST_GUESS = 100
/** A busy machine delays an answer by this many milliseconds with nothing amiss. */
const NOISE = 40
/** Second requests that may be out while nothing shows that the origin still answers promptly. */
const MOST_PROBES = 2
const MOST_LOSSES = 3

/** A call's first trip, still unanswered. */
export interface SlowTrip {
  /** Its place among the origin's trips. */
  readonly number: number
  /** How long the server has had it, in milliseconds. */
  readonly elapsed: number
  readonly after: number | undefined
}

/** Send the second request now, or ask again after `wait`. `reason` says why one that was due is held back. */
export type Decision = 'send' | { readonly wait: number; readonly reason?: string }

/** What is known of one origin, and the policy that follows from it. It does no I/O and reads no clock. */
export class OriginPolicy {
  readonly latencies = new Latencies()
  readonly budget: HedgeBudget
  readonly health = new Health()
  #trips = 0
  /** The number of the latest trip that was answered before it was overdue. */
  #latestPrompt = 0
  #races = 0
  #lossesInRow = 0

  constructor(credit: Credit) {
    this.budget = new HedgeBudget(credit)
  }

  numberTrip(): number {
    return ++this.#trips
  }

  answeredPromptly(number: number): void {
    this.#latestPrompt = Math.max(this.#latestPrompt, number)
  }

  /** From when a trip may get a second request. */
  dueAfter(after: number | undefined): number {
    const { p95 } = this.latencies
    // Strictly past it, or an origin whose answers all take the same time would have every trip due.
    return after ?? (p95 === undefined ? FIRST_GUESS : p95 + 1)
  }

  /** From when a trip is clearly late, and not just at the slow end of the usual. */
  overdueAfter(after = 0): number {
    const { p95 } = this.latencies
    if (p95 === undefined) return Math.max(after, FIRST_GUESS)
    return after > 2 * p95 ? after : Math.max(after, p95 + Math.max(p95 / 2, NOISE))
  }

  /** A `'send'` has been paid for, and must be followed by `endRace`. */
  decide({ number, elapsed, after }: SlowTrip, now: number): Decision {
    const due = this.dueAfter(after)
    if (elapsed < due) return { wait: due - elapsed }
    // A fixed `after` that is too short for this origin would spend the budget on races that the first request wins.
    const untilUnusual = this.dueAfter(undefined) - elapsed
    if (untilUnusual > 0 && this.#lossesInRow >= MOST_LOSSES) {
      return { wait: untilUnusual, reason: 'answers often take this long, and the latest second requests lost' }
    }

    const untilOverdue = this.overdueAfter(after) - elapsed
    const isOverdue = untilOverdue <= 0
    const holdBack = (reason: string): Decision => ({ wait: isOverdue ? elapsed / 8 : untilOverdue, reason })
    if (this.health.isStruggling(now)) return holdBack('the origin is struggling')
    // A late answer is bad luck only if a later trip did better.
    if (this.#latestPrompt < number && this.#races >= MOST_PROBES) {
      return { wait: elapsed / 8, reason: 'other requests are slow too' }
    }
    if (!this.budget.take(isOverdue)) {
      return holdBack(isOverdue ? 'that would pass 10% more requests' : 'the budget is kept for slower calls')
    }
    this.#races++
    return 'send'
  }

  endRace(hasSecondWon: boolean): void {
    this.#races--
    this.#lossesInRow = hasSecondWon ? 0 : this.#lossesInRow + 1
  }
}
