/** Retries that an origin starts with, and can save up while it is quiet. */
const RESERVE = 100
/** What a healthy answer earns. At 20% faults one needs to earn 0.25, so this leaves room for bad luck. */
const PER_SUCCESS = 0.5
/** What a failure earns, so that an origin which only ever answers a second attempt is not given up for good. */
const PER_FAILURE = 0.02
/** With what 11,000 failures earn, this keeps an outage of 10,000 calls under 1,000 retries. */
const MOST_SAVED = 750
const MOST_ORIGINS = 1000

/** Hears whether the retry that it asked for may go. */
export type Claim = (isGranted: boolean) => void

/**
 * One origin's allowance of retries.
 *
 * Failures come back faster than successes, so the start of a burst at 20% faults looks just like an outage. A claim
 * that the trips in flight could still pay for therefore waits to see how they end.
 */
export class Budget {
  #saved = RESERVE
  #inFlight = 0
  /** The most trips in flight at once, since the origin was last idle. */
  #peak = 0
  readonly #claims = new Set<Claim>()

  startTrip(): void {
    if (this.#inFlight++ === 0) this.#peak = 0
    this.#peak = Math.max(this.#peak, this.#inFlight)
  }

  endTrip(outcome: 'success' | 'failure' | 'neutral'): void {
    const earned = outcome === 'success' ? PER_SUCCESS : outcome === 'failure' ? PER_FAILURE : 0
    // A burst may save more than the reserve, since its failures may all come last.
    this.#saved = Math.min(this.#saved + earned, RESERVE + this.#peak, MOST_SAVED)
    this.#inFlight--
    if (this.#claims.size > 0) this.#decide()
  }

  /** Asks for one retry. `claim` is called once, now or as trips end, unless it is withdrawn first. */
  ask(claim: Claim): void {
    this.#claims.add(claim)
    this.#decide()
  }

  withdraw(claim: Claim): void {
    this.#claims.delete(claim)
  }

  /** Oldest first, for refusals too, so that in an outage no call is held for long. */
  #decide(): void {
    for (const claim of this.#claims) {
      const isGranted = this.#saved >= 1
      if (!isGranted && this.#claims.size <= this.#saved + this.#inFlight * PER_SUCCESS) return
      if (isGranted) this.#saved--
      this.#claims.delete(claim)
      claim(isGranted)
    }
  }
}

/** The budget of `origin`. The oldest makes room for a new one, so that a crawler's map stays small. */
export function budgetOf(budgets: Map<string, Budget>, origin: string): Budget {
  let budget = budgets.get(origin)
  if (budget) return budget
  if (budgets.size >= MOST_ORIGINS) budgets.delete(budgets.keys().next().value as string)
  budget = new Budget()
  budgets.set(origin, budget)
  return budget
}
