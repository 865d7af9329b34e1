import { restoreBody, type StoredBody } from './body.js'
import type { StoredCaller } from './caller.js'
import { OfflineStoreError } from './errors.js'
import type { StoredRecord } from './store.js'

/** The stored format. A change that an earlier release would misread needs a new `version`. */
export interface WriteRecord {
  /** 2 if, and only if, it has a `caller`. */
  version: 1 | 2
  /** For a write that was queued with no `client` option. */
  caller?: StoredCaller
  id: string
  /** A hash. */
  owner: string
  queuedAt: number
  method: string
  url: string
  headers: Record<string, string>
  body?: StoredBody
  /** The status of a refusal that the program has not heard of yet. */
  refused?: number
}

/** A write in the queue. */
export interface QueuedWrite {
  /** The same as the `QueuedError`'s. */
  readonly id: string
  /** When it was queued, as `Date.now()` counts. */
  readonly queuedAt: number
  /** In upper case. */
  readonly method: string
  /** The absolute URL, without the client's own `query`. */
  readonly url: string
  /** The stored headers, `idempotency-key` among them. */
  readonly headers: Readonly<Record<string, string>>
  /** A JSON value, string, bytes, `Blob`, `URLSearchParams` or `FormData`, as the caller gave it. */
  readonly body: unknown
}

export function readRecord(stored: StoredRecord): WriteRecord {
  const { version, id, owner, method, url, headers, caller } = Object(stored)
  if (typeof version === 'number' && version !== 1 && version !== 2) {
    throw new OfflineStoreError(
      `Queued write ${id} has format version ${version}, not 1 or 2. It was kept for a newer release`,
    )
  }
  const texts = [id, owner, method, url, headers?.['idempotency-key']]
  if (version === 2 && !caller?.traits) throw damaged(`${id}, of format version 2,`)
  if (typeof version !== 'number' || texts.some((text) => typeof text !== 'string')) throw damaged(id)
  return stored as WriteRecord
}

export function writeOf({ id, queuedAt, method, url, headers, body }: WriteRecord): QueuedWrite {
  try {
    const restored = restoreBody(body)
    if (body === undefined || restored !== undefined) return { id, queuedAt, method, url, headers, body: restored }
  } catch {
    // Reported below. A parser's own error would quote the body.
  }
  throw damaged(id)
}

const damaged = (id: unknown): Error => new OfflineStoreError(`Queued write ${id} is damaged. It was kept`)
