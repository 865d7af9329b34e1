import { type Caller, type Context, HttpHeaders, PROTOCOL_HEADERS } from 'shallot-http'

/** Options that change how a request is made or what comes back. The rest are applied for each caller at the edge. */
const SHAPING_OPTIONS = [
  'attemptTimeout',
  'cache',
  'circuitBreaker',
  'idleTimeout',
  'maxRedirects',
  'maxResponseBytes',
  'redirect',
  'retry',
  'retryAfter',
]

/** What a call asks, and who asks it. Two calls may share a flight if their `href` and `key` are equal. */
export class Question {
  readonly href: string
  readonly caller: Caller
  readonly #method: string
  readonly #headers: HttpHeaders
  readonly #options: Context['options']
  #key: string | undefined

  constructor({ request, options }: Context, caller: Caller) {
    this.href = request.href
    this.caller = caller
    this.#method = request.method
    this.#headers = new HttpHeaders(request.headers)
    this.#options = options
  }

  /** Worked out only when two calls to one URL overlap, which most never do. */
  get key(): string {
    this.#key ??= JSON.stringify([
      this.#method,
      this.caller.key,
      PROTOCOL_HEADERS.map((name) => this.#headers.get(name)),
      SHAPING_OPTIONS.map((name) => this.#options[name as never]),
      this.#options.fetchOptions?.cache,
    ])
    return this.#key
  }
}
