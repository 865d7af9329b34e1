/** At most `calls` requests in any `per` milliseconds. */
export interface Rate {
  /** How many requests: a whole number, 1 or more. */
  readonly calls: number
  /** The window's length, in milliseconds. */
  readonly per: number
}

/** When the latest requests left. A bucket would be smaller, but lets through twice the rate around a refill. */
export class SlidingWindow {
  readonly #rate: Rate
  readonly #expiries: number[] = []
  #oldest = 0

  constructor(rate: Rate) {
    this.#rate = rate
  }

  /** How many requests may leave at `now`. */
  room(now: number): number {
    const expiries = this.#expiries
    while ((expiries[this.#oldest] ?? Infinity) <= now) this.#oldest++
    // Dropping in bulk keeps the cost per request constant.
    if (this.#oldest * 2 > expiries.length) {
      expiries.splice(0, this.#oldest)
      this.#oldest = 0
    }
    return this.#rate.calls - (expiries.length - this.#oldest)
  }

  /** When `room` next grows, if any request is counted. */
  get nextExpiry(): number | undefined {
    return this.#expiries[this.#oldest]
  }

  /** When the last request stops counting. */
  get lastExpiry(): number {
    return this.#expiries.at(-1) ?? 0
  }

  record(now: number): void {
    this.#expiries.push(now + this.#rate.per)
  }
}
