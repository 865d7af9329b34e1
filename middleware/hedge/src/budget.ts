// Amounts are in calls: each call earns 1, so a price of 10 means one second request for every ten calls.
const PRICE = 10
/** A second request for a trip that is only a little slow seldom wins, so it costs more. */
const EARLY_PRICE = 15
/** Kept for trips that are overdue, which may come in a run. */
const RESERVE = 150
const MOST_SAVED = 200

/**
 * Lets the first second request of a `hedge()` go before it is earned. All origins share it: with one each, a client
 * that calls many origins once would double its requests.
 */
export interface Credit {
  isUsed: boolean
}

/** One origin's allowance of second requests. It starts empty, and pays back what it took on credit. */
export class HedgeBudget {
  readonly #credit: Credit
  #saved = 0
  #earned = 0
  #inFlight = 0
  /** The most calls in flight at once, since the origin was last idle. */
  #peak = 0

  constructor(credit: Credit) {
    this.#credit = credit
  }

  startCall(): void {
    if (this.#inFlight++ === 0) this.#peak = 0
    this.#peak = Math.max(this.#peak, this.#inFlight)
    this.#earned++
    // A burst may save more, since it earns everything before its late answers show.
    this.#saved = Math.min(this.#saved + 1, MOST_SAVED + this.#peak)
  }

  endCall(): void {
    this.#inFlight--
  }

  /** Pays for one second request, if it can. */
  take(isOverdue: boolean): boolean {
    if (!this.#credit.isUsed) {
      this.#credit.isUsed = true
      this.#saved -= PRICE
      return true
    }
    const price = isOverdue ? PRICE : EARLY_PRICE
    const kept = isOverdue ? 0 : Math.min(Math.max(RESERVE, this.#peak / 2), this.#earned / 2)
    if (this.#saved - price < kept) return false
    this.#saved -= price
    return true
  }
}
