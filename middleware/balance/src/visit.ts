import { HttpResponse, NetworkError, parseRetryAfter, TimeoutError, UnavailableError } from 'shallot-http'
import type { Pool } from './pool.js'
import type { Replica } from './replica.js'

/** Whether another replica might do better than this response or error. */
export function isFailure(outcome: unknown): boolean {
  if (outcome instanceof HttpResponse) return outcome.status >= 500 || outcome.status === 429
  return outcome instanceof NetworkError || outcome instanceof UnavailableError
}

/** One request to one replica. How it ends goes into the replica's record. */
export class Visit {
  state: 'running' | 'answered' | 'failed' | 'dropped' = 'running'
  /** Whether the replica refused it with a 429. */
  isThrottled = false
  readonly #startedAt = performance.now()
  readonly #wasResting: boolean
  readonly #pool: Pool

  constructor(
    pool: Pool,
    readonly replica: Replica,
  ) {
    this.#pool = pool
    this.#wasResting = this.#startedAt < replica.restsUntil
    replica.running++
  }

  /** Only the first end counts. An `outcome` of `undefined` says nothing of the replica, as a cache hit does not. */
  end(outcome: HttpResponse | unknown): void {
    if (this.state !== 'running') return
    const { replica } = this
    const now = performance.now()
    const ms = now - this.#startedAt
    const response = outcome instanceof HttpResponse ? outcome : undefined
    const isOurFault = outcome instanceof TimeoutError && !outcome.duringTrip
    replica.running--

    if (isFailure(outcome) && !isOurFault) {
      this.state = 'failed'
      this.isThrottled = response?.status === 429
      replica.measure(Math.max(ms, this.#pool.failureMs), now)
      replica.fail(response && parseRetryAfter(response.headers), now)
    } else if (response) {
      this.state = 'answered'
      this.#pool.answerMs = ms
      replica.measure(ms, now)
      replica.succeed(this.#wasResting, now)
    } else {
      this.state = 'dropped'
      // A request that was given up would have taken at least this long.
      if (outcome !== undefined && !isOurFault && ms > (replica.latency(now) ?? 0)) replica.measure(ms, now)
    }
  }
}
