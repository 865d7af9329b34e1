import { type Client, type HttpResponse, InvalidRequestError, readOptions } from 'shallot-http'
import type { QueuedWrite } from './record.js'
import type { OfflineStore } from './store.js'

/** What a replay needs of a client. */
export type ReplayClient = Pick<Client, 'request'>

/** A write, and the server's answer to its replay. */
export interface Replayed {
  /** The write, with its body. */
  write: QueuedWrite
  /** The answer. */
  response: HttpResponse
}

type Owner = string | null | undefined

/** The options of `offline()`. */
export interface OfflineOptions {
  /** Where the queue lives: `indexedDbStore()`, `fileStore(path)` or your own. Required. */
  store: OfflineStore
  /**
   * Whose writes these are: a user id, or a function that gives the current one. While it gives `null` or `undefined`,
   * nothing is queued or flushed. Only a hash is stored. Default: one owner for all writes.
   */
  owner?: string | (() => Owner | Promise<Owner>)
  /**
   * Gives the client that replays go through. A write from another client, such as one made by `extend()`, is queued
   * only if this one would send it with the same credentials, headers, path and query. A replay puts the client's
   * `query` after the write's own. Default: the layers inside this one, of the call that made the write.
   */
  client?: () => ReplayClient
  /** Names of headers and query parameters to store although they look like credentials or defaults. Default: none. */
  keep?: readonly string[]
  /** How many writes one owner may have queued. One more rejects with `OfflineStoreError`. Default: 20 000. */
  maxWrites?: number
  /**
   * Gets each write that the server refuses for good, and is awaited before that is removed. It runs inside the flush,
   * so it must not await `flush()` or `discard()`. If it throws, the write stays and the flush stops. Without it, an
   * automatic flush keeps a refused write for your next `flush()`. Default: none.
   */
  onRefused?: (event: Replayed) => unknown
  /** Gets errors that have no caller: a failed automatic flush, an unreadable queue. Default: `console.warn`. */
  onError?: (event: { error: unknown }) => unknown
}

/** The per-call option that `offline()` adds. */
export interface OfflineCallOptions {
  /** `false` sends this call now or fails it, and never queues it. Default: `true`. */
  offline?: boolean
}

export type Settings = OfflineOptions & Required<Pick<OfflineOptions, 'owner' | 'keep' | 'maxWrites' | 'onError'>>

const STORE = {
  accepts: (store: unknown) =>
    ['list', 'put', 'remove', 'exclusive'].every((method) => typeof Object(store)[method] === 'function'),
  expected: 'a store, such as `indexedDbStore()` or `fileStore(path)`',
}
const OWNER = {
  accepts: (owner: unknown) => typeof owner === 'string' || typeof owner === 'function',
  expected: 'a string, or a function that gives one',
}

export function readSettings(options: OfflineOptions): Settings {
  const settings = readOptions(
    'offline',
    options,
    {
      store: STORE,
      owner: OWNER,
      client: 'function',
      keep: 'strings',
      maxWrites: 'size',
      onRefused: 'function',
      onError: 'function',
    },
    { owner: '', keep: [], maxWrites: 20_000, onError: ({ error }: { error: unknown }) => console.warn(error) },
  )
  if (!settings.store) throw new InvalidRequestError(`offline(): \`store\` must be ${STORE.expected}`)
  return settings
}
