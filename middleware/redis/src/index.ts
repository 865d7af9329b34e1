import { type OptionRule, readOptions } from 'shallot-http'
import { InvalidationBacklog } from './backlog.js'
import { checkClient, type RedisClient } from './client.js'
import { Connection } from './connection.js'
import { Entries } from './entries.js'
import { lengthenPause, readPause } from './pauses.js'
import { type RateGrant, type RateRequest, takeRate } from './rates.js'

export type { RedisClient } from './client.js'
export { type RedisTokenStore, type RedisTokenStoreOptions, redisTokenStore } from './tokens.js'

/** What `redisStore()` takes. */
export interface RedisStoreOptions {
  /** Starts every key. Processes with the same prefix share their state. Default: `'shallot:'`. */
  prefix?: string
  /** How long a command may take before Redis counts as down, in milliseconds. Default: 200. */
  timeout?: number
  /** Called once for each outage, spell of refused writes and corrupt entry. What it throws is ignored. Default: none. */
  onError?: (error: Error) => unknown
}

/** A `store` for `cache()`, `retryAfter()` and `limit()`. No method rejects because of Redis. */
export interface RedisStore {
  /** The entry under `key`, as it was given to `setEntry`. */
  getEntry<Entry extends object = never>(key: string): Promise<Entry | undefined>
  /** Stores `entry` for `keepFor` milliseconds (30 days at most), and files it under each label. */
  setEntry(
    key: string,
    entry: object,
    filing: { labels: readonly string[]; keepFor: number; reservation?: string | undefined },
  ): Promise<void>
  /** A `reservation` for `setEntry`, which then stores nothing if any process has dropped one of its labels since. */
  reserveEntry(filing: { labels: readonly string[]; keepFor: number }): Promise<string | undefined>
  /** Invalidates every entry under any of `labels`: now, or as soon as Redis is back. */
  dropEntries(labels: readonly string[]): Promise<void>
  /** The labels in use, for an invalidation. If Redis is down: none, and every entry is invalidated when it is back. */
  listLabels(): Promise<string[]>
  /** Milliseconds left of the pause under `key`. */
  getPause(key: string): Promise<number | undefined>
  /** Makes the pause under `key` last at least `ms` milliseconds from now. */
  extendPause(key: string, ms: number): Promise<void>
  /** Counts as many of `wanted` requests as keep `key` within `calls` in any `per` milliseconds. */
  takeRate(key: string, request: RateRequest): Promise<RateGrant | undefined>
}

const TIMEOUT_RULE: OptionRule = {
  accepts: (value) => typeof value === 'number' && value >= 1 && value <= 60_000,
  expected: 'a number of milliseconds from 1 to 60000',
}
const RULES = { prefix: 'string', timeout: TIMEOUT_RULE, onError: 'function' } as const
const DEFAULTS = { prefix: 'shallot:', timeout: 200 }

/**
 * Shares a cache, Retry-After pauses and a rate between processes, over your own node-redis or ioredis client.
 *
 * For 750 ms after an outage, a process does not read from the cache, so that others can send the invalidations that
 * they owe. It remembers 1,000 labels to invalidate, about three for each write. Beyond that, or after an unsent
 * `clear()` or `invalidate(RegExp)`, it invalidates every entry under the prefix.
 *
 * A response that takes more than 10 minutes may not be stored. In a rolling deploy, a process whose release has no
 * `reserveEntry` can still store a slow read after another's write.
 *
 * @example
 * const store = redisStore(redis)
 * const api = createClient({ baseUrl }).use(cache({ store })).use(retryAfter({ store }))
 */
export function redisStore(client: RedisClient, options?: RedisStoreOptions): RedisStore {
  checkClient('redisStore', client)
  const { prefix, timeout, onError } = readOptions('redisStore', options, RULES, DEFAULTS)
  const tell = async (error: unknown): Promise<unknown> => onError?.(withoutCommand(error))
  const report = (error: unknown): void => void tell(error).catch(() => {})
  const entries = new Entries(prefix, report)
  const backlog = new InvalidationBacklog(entries)
  const connection = new Connection(client, { timeout, report, backlog })

  return {
    getEntry: (key) => connection.read((run) => entries.get(run, key, backlog.owes)) as Promise<never>,
    reserveEntry: async (filing) => {
      const reservation = await connection.attempt((run) => entries.reserve(run, filing))
      if (reservation) void connection.attempt((run) => entries.sweepIfDue(run, reservation))
      return reservation && JSON.stringify(reservation)
    },
    setEntry: (key, entry, filing) => connection.attempt((run) => entries.set(run, key, entry, filing)),
    dropEntries: (labels) =>
      connection.attempt(
        (run) => entries.drop(run, labels),
        () => backlog.add(labels),
      ),
    listLabels: async () =>
      (await connection.attempt(
        (run) => entries.labels(run),
        () => backlog.addAll(),
      )) ?? [],
    getPause: (key) => connection.read((run) => readPause(run, prefix, key)),
    extendPause: (key, ms) => connection.attempt((run) => lengthenPause(run, prefix, key, ms)),
    takeRate: (key, request) => connection.attempt((run) => takeRate(run, prefix, key, request)),
  }
}

/** ioredis attaches the command to its errors, which would put a response body in the user's log. */
function withoutCommand(error: unknown): Error {
  if (!(error instanceof Error)) return new Error(String(error))
  return 'command' in error ? new Error(error.message) : error
}
