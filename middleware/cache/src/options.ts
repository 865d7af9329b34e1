import { InvalidRequestError, type OptionRule, readOptions } from 'shallot-http'
import type { CacheStore } from './store.js'

interface LifetimeOptions {
  /**
   * How long a 200 is reused when its server says nothing about freshness, in milliseconds. 0 reuses only what the
   * server allows, and `false` also guesses a lifetime from `Last-Modified`. If the call that stored an entry and the
   * call that reads it differ in `ttl`, the shorter one applies. Default: 60 000, which `client.fetch` does not go by.
   */
  ttl?: number | false
  /** Lets `ttl` override the server's word on a 200, `no-store` apart. Default: `false`. */
  force?: boolean
}

/** The options of `cache()`. */
export interface CacheOptions extends LifetimeOptions {
  /**
   * How long past its freshness a response is served at once while one background request renews it, in milliseconds.
   * The server's own `stale-while-revalidate` or `must-revalidate` wins. Default: 0.
   */
  staleWhileRevalidate?: number
  /**
   * How long past its freshness a response stands in for a network error, a server that hangs, an open circuit or a
   * 500, 502, 503 or 504, in milliseconds. The server's own `stale-if-error` or `must-revalidate` wins. It does not
   * help a call that times out in an earlier layer. Default: 0.
   */
  staleIfError?: number
  /**
   * Follows the rules for a gateway: `s-maxage` and `proxy-revalidate` count, and `private` responses are not stored, nor
   * those to an `Authorization` header unless the server allows it. Callers are still kept apart. Default: `false`.
   */
  shared?: boolean
  /** The most that the memory store holds, in bytes. The least recently used entries go first. Default: 64 MiB. */
  maxBytes?: number
  /** The largest body that is stored, in bytes. Default: 8 MiB. */
  maxEntryBytes?: number
  /** Request headers that say nothing of who is asking, beside the usual tracing headers. Default: none. */
  ignoreHeaders?: readonly string[]
  /**
   * Where entries are kept. A call waits for a store for a quarter of its time left at most. One that takes over 1 s is
   * left alone for 5 s. Default: in memory.
   */
  store?: CacheStore
}

interface Overrides extends LifetimeOptions {
  /** Names under which `invalidate({ tag })` finds the response. Default: none. */
  tags?: readonly string[]
}

const MODES = ['default', 'no-store', 'reload', 'no-cache', 'force-cache', 'only-if-cached'] as const
type Mode = (typeof MODES)[number]

/** What `cache()` adds to a call's options. */
export interface CacheCallOptions {
  /**
   * `false` neither reads nor stores, though a write still invalidates. Or `{ ttl, force, tags }`, or one of fetch's
   * modes: `'no-cache'` asks the server unless it said `immutable`, as polling needs. `'reload'` asks unconditionally.
   * `'force-cache'` takes a stored response even if it is stale, and so does `'only-if-cached'`, which gives a 504 if
   * there is none. Default: as given to `cache()`.
   */
  cache?: boolean | Mode | Overrides
}

export interface CallSettings
  extends Required<Overrides>,
    Pick<Settings, 'shared' | 'staleWhileRevalidate' | 'staleIfError'> {
  readonly mode: Mode
  /** Only a lifetime from the server makes an entry fresh for this call. What it stores for others is as usual. */
  readonly takesNoGuess?: boolean
  /** For a POST, where a validator that matches gets a 412 and not a 304 (RFC 9110 §13.1.2). */
  readonly cannotValidate?: boolean
}

export const DEFAULT_TTL = 60_000

const STORE_METHODS = ['getEntry', 'setEntry', 'dropEntries', 'listLabels'] as const
const ttl: OptionRule = {
  accepts: (value) => value === false || (typeof value === 'number' && value >= 0),
  expected: 'a number of milliseconds, 0 or more, or false',
}
const store: OptionRule = {
  accepts: (value) => STORE_METHODS.every((name) => typeof (value as CacheStore | null)?.[name] === 'function'),
  expected: `an object with the methods ${STORE_METHODS.join(', ')}`,
}

export type Settings = Required<Omit<CacheOptions, 'store'>> & Pick<CacheOptions, 'store'>

export function readSettings(options: CacheOptions | undefined): Settings {
  return readOptions(
    'cache',
    options,
    {
      ttl,
      force: 'boolean',
      staleWhileRevalidate: 'duration',
      staleIfError: 'duration',
      shared: 'boolean',
      maxBytes: 'size',
      maxEntryBytes: 'size',
      ignoreHeaders: 'strings',
      store,
    },
    {
      ttl: DEFAULT_TTL,
      force: false,
      staleWhileRevalidate: 0,
      staleIfError: 0,
      shared: false,
      maxBytes: 64 * 2 ** 20,
      maxEntryBytes: 8 * 2 ** 20,
      ignoreHeaders: [],
    },
  )
}

export function readCallSettings(given: CacheCallOptions['cache'], usual: CallSettings): CallSettings {
  if (given === undefined || given === true) return usual
  if (given === false) return { ...usual, mode: 'no-store' }
  if (typeof given === 'object' && given !== null) {
    const own = readOptions('cache', given, { ttl, force: 'boolean', tags: 'strings' }, usual)
    return { ...usual, ttl: own.ttl, force: own.force, tags: [...own.tags], mode: 'default' }
  }
  if (MODES.includes(given)) return { ...usual, mode: given }
  throw new InvalidRequestError(`\`cache\` must be false, { ttl, force, tags }, or one of: ${MODES.join(', ')}`)
}
