import { type Context, HttpHeaders, identify, PER_REQUEST_HEADERS, routeOf } from 'shallot-http'
import { type CircuitScope, targetOf } from './scope.js'

const PER_REQUEST = { ignoreHeaders: PER_REQUEST_HEADERS }

/** A call as it reached the breaker. A layer further in may add to its headers later. */
export class GuardedCall {
  readonly startedAt = performance.now()
  readonly #headers: HttpHeaders

  constructor(readonly ctx: Context) {
    this.#headers = new HttpHeaders(ctx.request.headers)
  }

  get target(): CircuitScope {
    return targetOf(this.ctx.request.url, routeOf(this.ctx.request))
  }

  /** Its target, and its caller if that can be told without waiting. */
  source(): CircuitScope {
    const { target } = this
    try {
      const caller = this.caller()
      if (typeof caller === 'string') return { ...target, caller }
      caller.catch(() => {})
    } catch {
      // The call has an outcome of its own, which a failing `identity` must not replace.
    }
    return target
  }

  /** A request that never reached the server could have been anybody's. */
  sourceOfFailure(): CircuitScope {
    return this.ctx.trips.at(-1)?.sent === false ? {} : this.source()
  }

  caller(): string | Promise<string> {
    const fork = this.ctx.fork()
    fork.request.headers = this.#headers
    const caller = identify(fork, PER_REQUEST)
    return caller instanceof Promise ? caller.then(({ key }) => key) : caller.key
  }
}
