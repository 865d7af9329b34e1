import { type HttpRequest, type HttpResponse, type NetworkError, type OptionRule, readOptions } from 'shallot-http'

/** A failed trip, as `shouldRetry` and `onRetry` see it. It has either a `response` or an `error`. */
export interface RetryEvent {
  /** The request, as it reached `retry()`. */
  readonly request: HttpRequest
  /** The server's answer, if there was one. Read its body with `json()` or `text()`: `data` is not parsed yet. */
  readonly response: HttpResponse | undefined
  /** Why no answer came, if none did. */
  readonly error: NetworkError | undefined
  /** Which attempt failed, from 1. */
  readonly attempt: number
  /** Milliseconds until the next attempt. */
  readonly delay: number
}

/** What `retry()` takes. A call can override any of these under its `retry` option. */
export interface RetryOptions {
  /** How many times a call may be re-sent. Re-sends by other layers count too. Default: 3. */
  retries?: number
  /** The first backoff, in milliseconds, before jitter. Default: 200. */
  baseDelay?: number
  /** The longest backoff, in milliseconds. It does not shorten a `Retry-After`. Default: 10 000. */
  maxDelay?: number
  /** What each backoff is multiplied by for the next. `'decorrelated'` jitter does not use it. Default: 2. */
  factor?: number
  /**
   * `'full'` waits between 0 and the backoff; `'decorrelated'`, between `baseDelay` and three times the last wait;
   * `'none'`, the backoff exactly. Default: `'full'`.
   */
  jitter?: 'full' | 'decorrelated' | 'none'
  /**
   * The longest `Retry-After` to wait for, in milliseconds. A longer one ends the call at once. From a call's second
   * `Retry-After` on, it waits for the backoff if that is longer, unless the server gave `retry-after-ms`.
   * Default: 60 000.
   */
  maxWait?: number
  /**
   * The statuses to retry. A 403 that names a wait counts as a 429. `x-should-retry` or `stripe-should-retry` can
   * forbid a retry or, unless you set this, ask for one of any status from 400. Default: 408, 429, 500, 502, 503, 504.
   */
  statuses?: readonly number[]
  /**
   * The methods that are safe to send twice. A request that never left, or carries an `Idempotency-Key`, is re-sent
   * whatever its method. A `readOnly` POST counts as a GET too.
   * Default: the idempotent ones (GET, HEAD, PUT, DELETE, OPTIONS, TRACE, QUERY).
   */
  methods?: readonly string[]
  /**
   * Decides whether a failure is worth retrying: `true` or `false`, or `undefined` to go by `statuses`. It is asked
   * about transient network errors, statuses from 400, and `statuses`, and only when a re-send is safe and within the
   * limits. So `true` never repeats a POST that may have arrived. Default: none.
   */
  shouldRetry?: (event: RetryEvent) => boolean | undefined | Promise<boolean | undefined>
  /** Called, and awaited, before the wait for each retry. If it throws, the call fails with that error. Default: none. */
  onRetry?: (event: RetryEvent) => unknown
  /** Gives a POST or PATCH a random `Idempotency-Key`, one per call. The server must honour it. Default: `false`. */
  idempotencyKey?: boolean
  /**
   * Stops retrying an origin where most trips fail, until it answers again. When the budget is empty, a retry waits up
   * to 5 s for trips under way to refill it, and a small reserve serves the routes and callers that did not empty it.
   * It saves 750 retries at most, so set `false` to retry one call hundreds of times. 1,000 origins are remembered.
   * Default: `true`.
   */
  budget?: boolean
}

const DEFAULTS = {
  retries: 3,
  baseDelay: 200,
  maxDelay: 10_000,
  factor: 2,
  jitter: 'full',
  maxWait: 60_000,
  statuses: [408, 429, 500, 502, 503, 504],
  idempotencyKey: false,
  budget: true,
} satisfies RetryOptions

/** Whether the user has left the choice of statuses to us. */
export const hasDefaultStatuses = ({ statuses }: Settings): boolean => statuses === DEFAULTS.statuses

export type Settings = RetryOptions & Required<Pick<RetryOptions, keyof typeof DEFAULTS>>

const finiteFrom = (least: number, expected: string): OptionRule => ({
  accepts: (value) => Number.isFinite(value) && (value as number) >= least,
  expected,
})

const RULES: Record<keyof RetryOptions, OptionRule> = {
  retries: 'count',
  baseDelay: /* @__PURE__ */ finiteFrom(0, 'a finite number of milliseconds, 0 or more'),
  maxDelay: 'duration',
  factor: /* @__PURE__ */ finiteFrom(1, 'a finite number, 1 or more'),
  jitter: ['full', 'decorrelated', 'none'],
  maxWait: 'duration',
  statuses: {
    accepts: (value) =>
      Array.isArray(value) && value.every((code) => Number.isInteger(code) && code > 99 && code < 600),
    expected: 'an array of status codes, such as [429, 503]',
  },
  methods: 'strings',
  shouldRetry: 'function',
  onRetry: 'function',
  idempotencyKey: 'boolean',
  budget: 'boolean',
}

/** Checks `given` and lays it over `base`. */
export function readSettings(given: RetryOptions | undefined, base: Settings = DEFAULTS): Settings {
  return readOptions('retry', given, RULES, base)
}
