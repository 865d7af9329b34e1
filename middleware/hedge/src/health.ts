import { isFailure, type Outcome, throttleOf } from './outcome.js'

/** Three failures close together reach this, and so does a steady one in eight. */
const STRUGGLING = 2.5
/** From here it takes 23 good answers to recover. */
const MOST_STRAIN = 8
const KEPT_PER_ANSWER = 0.95
const LONGEST_PAUSE = 60_000

/** Whether an origin can take extra requests. Times are by `performance.now()`. */
export class Health {
  #strain = 0
  #pausedUntil = -Infinity

  /** Takes in how any trip to the origin ended. */
  record(outcome: Outcome, now: number): void {
    const wait = throttleOf(outcome)
    if (wait !== undefined) {
      // The origin has asked for fewer requests, so once is enough.
      this.#strain = MOST_STRAIN
      this.#pausedUntil = Math.max(this.#pausedUntil, now + Math.min(wait, LONGEST_PAUSE))
    } else if (isFailure(outcome)) this.failed()
    else if (outcome.response) this.#strain *= KEPT_PER_ANSWER
  }

  failed(): void {
    this.#strain = Math.min(this.#strain + 1, MOST_STRAIN)
  }

  isStruggling(now: number): boolean {
    return this.#strain >= STRUGGLING || now < this.#pausedUntil
  }
}
