// Times are in milliseconds, and `now` is by `performance.now()`.
/** A slow answer keeps 1/e of its weight after this long, and about a tenth after 10 s. */
const FADE = 4500
const FAILURES_TO_REST = 3
const FIRST_REST = 1000
/** With `RECOVERY`, this gives a replica its share back within a minute. */
const LONGEST_REST = 30_000
const LONGEST_WAIT = 300_000
const RECOVERY = 10_000
const LEAST_SHARE = 0.1

/** What is known of one replica. It does no I/O and reads no clock. */
export class Replica {
  running = 0
  /** How many of its latest requests failed in a row. */
  failures = 0
  restsUntil = -Infinity
  /** The end of the wait that it named with `Retry-After`. */
  waitsUntil = -Infinity
  #latency: number | undefined
  #measuredAt = 0
  #nextRest = FIRST_REST

  constructor(readonly origin: string) {}

  /** It fades while nothing is measured, so that a replica which was slow is tried again. */
  latency(now: number): number | undefined {
    return this.#latency && this.#latency * this.#keptAt(now)
  }

  /** In what part of the draws it takes part: none while it rests, and then more and more. */
  share(now: number): number {
    return now < this.restsUntil ? 0 : Math.min(1, LEAST_SHARE + (now - this.restsUntil) / RECOVERY)
  }

  /** A slower time counts at once, and a faster one as the old ones fade. */
  measure(ms: number, now: number): void {
    const kept = this.#keptAt(now)
    this.#latency = Math.max(ms, (this.#latency ?? 0) * kept + ms * (1 - kept))
    this.#measuredAt = now
  }

  /** `wasResting` says that it got the request as a last resort. */
  succeed(wasResting: boolean, now: number): void {
    this.failures = 0
    if (wasResting && now < this.restsUntil) this.restsUntil = this.waitsUntil = now
    if (this.share(now) === 1) this.#nextRest = FIRST_REST
  }

  fail(wait: number | undefined, now: number): void {
    this.failures++
    // Requests that were under way together would otherwise each double the rest.
    if (now >= this.restsUntil && (wait !== undefined || this.failures >= FAILURES_TO_REST)) {
      this.restsUntil = now + this.#nextRest
      this.#nextRest = Math.min(2 * this.#nextRest, LONGEST_REST)
    }
    if (wait === undefined) return
    this.waitsUntil = now + Math.min(wait, LONGEST_WAIT)
    this.restsUntil = Math.max(this.restsUntil, this.waitsUntil)
  }

  #keptAt(now: number): number {
    return Math.exp(Math.min(0, this.#measuredAt - now) / FADE)
  }
}
