import { type Context, type HttpResponse, type OptionRule, readOptions } from 'shallot-http'
import type { PauseStore } from './store.js'

/** The options that a call can override, under its `retryAfter` option. */
export interface RetryAfterLimits {
  /** How many times a refused call may be re-sent. Re-sends by other layers count too. Default: 3. */
  retries?: number
  /**
   * The longest that a call waits before a send, in milliseconds. One that would wait longer ends at once. Given to
   * `retryAfter()`, it is also the longest that one answer holds other calls back. Default: 60 000.
   */
  maxWait?: number
}

/** What `retryAfter()` takes. */
export interface RetryAfterOptions extends RetryAfterLimits {
  /**
   * Calls with the same key pause together, whatever their origin and whoever makes them. Quotas are then not kept
   * apart. For a limit on each user and endpoint, join `ctx.request.origin`, `ctx.request.route` and
   * `await ctx.identity()`. Default: the origin for a 503; the origin and the caller's identity for a 429.
   */
  key?: (ctx: Context) => string | Promise<string>
  /**
   * Shares pauses with other processes. Each call reads up to three keys. A pause that starts while the store is
   * failing is not shared. Default: none, so they stay in this middleware's memory.
   */
  store?: PauseStore
  /**
   * Reads a wait that the server gives in its own way. Return milliseconds to call the response a refusal, whatever its
   * status, or `undefined` to go by its headers. `data` is the body as JSON, or else as text, and a body that the hook
   * cannot parse goes by its headers too. A write that may have been acted on is never re-sent. Any other error that
   * the hook throws fails the call with an `InvalidRequestError`. On a streamed call it is asked only if the status is
   * 400 or above or there is a `Content-Length`, and the body is at most 64 KiB and arrives within a second.
   * Default: none.
   */
  waitFor?: (event: { readonly response: HttpResponse }) => number | undefined | Promise<number | undefined>
}

export type Limits = Required<RetryAfterLimits>

const LIMIT_RULES = { retries: 'count', maxWait: 'duration' } as const

const STORE_RULE: OptionRule = {
  accepts: (value) => {
    const store = value as Partial<PauseStore> | null
    return typeof store?.getPause === 'function' && typeof store.extendPause === 'function'
  },
  expected: 'an object with the methods `getPause` and `extendPause`',
}

/** Checks the factory's options and fills in the defaults. */
export function readSettings(given: RetryAfterOptions | undefined): RetryAfterOptions & Limits {
  const rules = { ...LIMIT_RULES, key: 'function', waitFor: 'function', store: STORE_RULE } as const
  return readOptions('retryAfter', given, rules, { retries: 3, maxWait: 60_000 })
}

/** Checks a call's overrides and lays them over `base`. */
export function readLimits(given: RetryAfterLimits, base: Limits): Limits {
  return readOptions('retryAfter', given, LIMIT_RULES, base)
}
