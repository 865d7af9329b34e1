import { Bystanders } from './bystanders.js'

/** Retries that an origin starts with, and can save up while it is quiet. */
const RESERVE = 100
/** What a healthy answer earns. At 20% faults one needs to earn 0.25, so this leaves room for bad luck. */
const PER_SUCCESS = 0.5
/** What a failure earns, so that an origin which only ever answers a second attempt is not given up for good. */
const PER_FAILURE = 0.02
/** With what 11,000 failures earn, this keeps an outage of 10,000 calls under 1,000 retries. */
const MOST_SAVED = 750

/** Hears whether the retry that it asked for may go. */
export type BudgetRequest = (isGranted: boolean) => void

/**
 * One origin's allowance of retries.
 *
 * Failures come back faster than successes, so the start of a burst at 20% faults looks just like an outage. A retry
 * that the trips in flight could still pay for therefore waits to see how they end.
 */
export class RetryBudget {
  readonly bystanders = new Bystanders()
  #saved = RESERVE
  #inFlight = 0
  /** The most trips in flight at once, since the origin was last idle. */
  #peak = 0
  readonly #requests = new Set<BudgetRequest>()

  get isEmpty(): boolean {
    return this.#saved < 1
  }

  status(): { retriesLeft: number; waiting: number } {
    return { retriesLeft: Math.floor(this.#saved), waiting: this.#requests.size }
  }

  startTrip(): void {
    if (this.#inFlight++ === 0) this.#peak = 0
    this.#peak = Math.max(this.#peak, this.#inFlight)
  }

  endTrip(outcome: 'success' | 'failure' | 'neutral'): void {
    const earned = outcome === 'success' ? PER_SUCCESS : outcome === 'failure' ? PER_FAILURE : 0
    // A burst may save more than the reserve, since its failures may all come last.
    this.#saved = Math.min(this.#saved + earned, RESERVE + this.#peak, MOST_SAVED)
    if (outcome === 'success') this.bystanders.earn()
    this.#inFlight--
    if (this.#requests.size > 0) this.#decide()
  }

  /** Asks for one retry. `request` is called once, now or as trips end, unless it is withdrawn first. True if now. */
  acquire(request: BudgetRequest): boolean {
    this.#requests.add(request)
    this.#decide()
    return !this.#requests.has(request)
  }

  withdraw(request: BudgetRequest): void {
    this.#requests.delete(request)
  }

  /** Oldest first, for refusals too, so that in an outage no call is held for long. */
  #decide(): void {
    for (const request of this.#requests) {
      const isGranted = this.#saved >= 1
      if (!isGranted && this.#requests.size <= this.#saved + this.#inFlight * PER_SUCCESS) return
      if (isGranted) this.#saved--
      this.#requests.delete(request)
      request(isGranted)
    }
  }
}
