import type { Context, StatusRow } from 'shallot-http'

/** Raised whenever the shape of a `CacheEntry` changes. An entry of another version is a miss. */
export const VERSION = 1

/** A response as it is stored. Times are in milliseconds. */
export interface StoredResponse {
  readonly version: typeof VERSION
  readonly status: number
  readonly statusText: string
  readonly headers: readonly (readonly [string, string])[]
  readonly body: Uint8Array
  /** When it arrived, as `Date.now()` counts. */
  readonly receivedAt: number
  /** How old it was by then. */
  readonly initialAge: number
  /** How long the server says that it is fresh, or `null` if it says nothing. */
  readonly lifetime: number | null
  /** The `ttl` that it lives by, or `null` if it lives by the server's word. */
  readonly ttl: number | null
  readonly tags: readonly string[]
}

/** What a stored response's age and freshness are worked out from. */
export type Freshness = Pick<StoredResponse, 'receivedAt' | 'initialAge' | 'lifetime' | 'ttl'>

/** Stands in for a response that depends on request headers: their values complete its key. */
export interface VaryNote {
  readonly version: typeof VERSION
  readonly vary: readonly string[]
}

/** What a store holds. It is opaque to the store, and fit for JSON except for `body`, a `Uint8Array` that some have. */
export type CacheEntry = StoredResponse | VaryNote

/**
 * Where `cache()` keeps its entries. Any method may return a promise. Keys are SHA-256 hashes. A label stands for a
 * URL, a path or a tag, and holds a query only as a hash. The cache files each entry under several labels, and
 * invalidates by label.
 */
export interface CacheStore {
  /** The entry under `key`, if there is one. */
  getEntry(key: string): CacheEntry | null | undefined | Promise<CacheEntry | null | undefined>
  /** Stores `entry` in place of any under `key`, and files it under each label. It is of use for `keepFor` ms (1 or more). */
  setEntry(
    key: string,
    entry: CacheEntry,
    filing: { labels: readonly string[]; keepFor: number; reservation?: string | undefined },
  ): unknown
  /**
   * For a store that processes share. Called before a request leaves, with every label that its response may get within
   * `keepFor` ms. It returns text that stays the same until one of those labels is dropped. That comes back as `setEntry`'s
   * `reservation`, and the entry must never be served if one was dropped in between. After `undefined`, nothing is stored.
   * Default: none, so a response in flight knows only of its own process's invalidations.
   */
  reserveEntry?(filing: {
    labels: readonly string[]
    keepFor: number
  }): string | undefined | Promise<string | undefined>
  /** Deletes every entry that is filed under any of `labels`. Each write calls this, so it must not scan. */
  dropEntries(labels: readonly string[]): unknown
  /**
   * Every label in use; unused ones do no harm. Only `clear()` and `invalidate(RegExp)` call this. It must include the
   * labels that are only reserved, and answer within 10 s.
   */
  listLabels(): Iterable<string> | Promise<Iterable<string>>
}

export type EntryOptions = Parameters<CacheStore['setEntry']>[2]

/** Hears how a step ended: with nothing if it worked, or else with what went wrong, in words for the user. */
export type StepListener = (fault?: string) => void

/** A store as the middleware uses it. Reading and storing never fail. */
export interface CacheBackend {
  /** `false` if nobody has an entry for `href`, which saves working out a key. Absent if the store cannot tell. */
  mayHold?(href: string): boolean
  /** The keys of everybody's responses for `href`, to explain a miss. Absent if the store cannot tell. */
  keysFor?(href: string): string[]
  /** How full it is. Absent if the store cannot tell. */
  status?(): StatusRow[]
  get(key: string, ctx: Pick<Context, 'note'>): CacheEntry | undefined | Promise<CacheEntry | undefined>
  /** Absent if the store takes no reservations. */
  readonly reserve?: ((options: EntryOptions) => Promise<string | undefined>) | undefined
  set(key: string, entry: CacheEntry, options: EntryOptions, onEnd?: StepListener): undefined | Promise<void>
  drop(labels: readonly string[]): undefined | Promise<void>
  dropWhere(matches: (label: string) => boolean): undefined | Promise<void>
}

/** Whether what came from a user's store is an entry in today's format. */
export function isEntry(value: unknown): value is CacheEntry {
  const entry = value as (StoredResponse & Partial<VaryNote>) | null | undefined
  if (entry?.version !== VERSION) return false
  if ('vary' in entry) return areStrings(entry.vary)
  return (
    ArrayBuffer.isView(entry.body) &&
    Number.isInteger(entry.status) &&
    entry.status >= 200 &&
    entry.status <= 999 &&
    typeof entry.statusText === 'string' &&
    Array.isArray(entry.headers) &&
    areStrings(entry.tags) &&
    [entry.receivedAt, entry.initialAge].every(Number.isFinite) &&
    [entry.lifetime, entry.ttl].every((time) => time === null || Number.isFinite(time))
  )
}

const areStrings = (list: unknown): boolean => Array.isArray(list) && list.every((item) => typeof item === 'string')
