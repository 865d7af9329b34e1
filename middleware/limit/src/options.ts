import { type Context, InvalidRequestError, type OptionRule, readOptions } from 'shallot-http'
import type { RateStore } from './store.js'
import type { Rate } from './window.js'

/** What `limit()` takes. Each limit applies to each key on its own. */
export interface LimitOptions {
  /**
   * The most requests in flight at once. A stream counts until its body has arrived. Up to 1 MiB is read ahead, so a
   * short body frees its slot even if nobody reads it. Default: no limit.
   */
  concurrency?: number
  /** At most `calls` requests start in any `per` milliseconds. Default: no limit. */
  rate?: Rate
  /**
   * The most calls that may wait. One more rejects with `QueueFullError`. A redirect or a later layer's re-send waits
   * ahead of new calls and is never refused, but `attemptTimeout` runs while it waits. Default: no limit.
   */
  maxQueue?: number
  /**
   * Calls with the same key share their limits and their queue. Beyond the 10,000 most recent keys, an idle one may be
   * forgotten, and its count starts afresh. Default: the origin.
   */
  key?: (ctx: Context) => string
  /**
   * Shares `rate` with other processes. They must have the same key, `calls` and `per`, and their calls do not queue in
   * order. A share that the store has granted is not given back if the call then aborts. Default: none, so it is
   * counted in this middleware's memory.
   */
  store?: RateStore
}

export type Settings = LimitOptions & { concurrency: number; maxQueue: number }

const STORE_RULE: OptionRule = {
  accepts: (value) => typeof (value as Partial<RateStore> | null)?.takeRate === 'function',
  expected: 'an object with the method `takeRate`',
}
const RULES = { concurrency: 'size', rate: 'object', maxQueue: 'count', key: 'function', store: STORE_RULE } as const

const RATE_RULES: Record<keyof Rate, OptionRule> = {
  calls: {
    accepts: (value) => Number.isSafeInteger(value) && (value as number) >= 1,
    expected: 'a whole number, 1 or more',
  },
  per: {
    accepts: (value) => typeof value === 'number' && value > 0 && value <= Number.MAX_SAFE_INTEGER,
    expected: 'a finite number of milliseconds above 0',
  },
}

/** Checks the factory's options and fills in the defaults. */
export function readSettings(given: LimitOptions | undefined): Settings {
  const settings = readOptions('limit', given, RULES, { concurrency: Infinity, maxQueue: Infinity })
  if (settings.rate) settings.rate = readRate(settings.rate)
  else if (settings.store) throw new InvalidRequestError('limit(): `store` shares only the rate, so it needs `rate`')
  return settings
}

function readRate(given: Rate): Rate {
  if (given.calls === undefined || given.per === undefined) {
    throw new InvalidRequestError('limit(): `rate` needs both `calls` and `per`, as in `{ calls: 10, per: 1000 }`')
  }
  return readOptions('limit', given, RATE_RULES, {})
}
