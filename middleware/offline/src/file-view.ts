import { type FileHandle, open } from 'node:fs/promises'
import { OfflineStoreError } from './errors.js'
import { type Change, HEADER_BYTES, parseHeader, parseLine, parseVersion1 } from './file-log.js'
import type { OldestRecords, StoredRecord } from './store.js'

const ownerOf = (record: StoredRecord | undefined): string | undefined => (record as { owner?: string })?.owner

/** A record was read from JSON, and Jest's jsdom has no `structuredClone`. */
const copyOf = (record: StoredRecord | undefined): StoredRecord => JSON.parse(JSON.stringify(record))

/** What the file held when it was last read. */
export class FileView {
  readonly records = new Map<string, StoredRecord>()
  readonly #idsByOwner = new Map<string | undefined, Set<string>>()
  /** Absent if there is no file, or one of version 1. */
  edition: string | undefined
  /** How many bytes and changes have been read. */
  length = HEADER_BYTES
  changes = 0
  /** Whether the file ends in an unfinished line. */
  isTorn = false

  apply(change: Change): void {
    const id = typeof change === 'string' ? change : change.id
    const before = ownerOf(this.records.get(id))
    this.changes++
    if (typeof change === 'string' || ownerOf(change) !== before) {
      const ids = this.#idsByOwner.get(before)
      if (ids?.delete(id) && ids.size === 0) this.#idsByOwner.delete(before)
    }
    if (typeof change === 'string') return void this.records.delete(id)
    this.records.set(id, change)
    const owner = ownerOf(change)
    this.#idsByOwner.set(owner, (this.#idsByOwner.get(owner) ?? new Set<string>()).add(id))
  }

  oldest(owner: string, limit: number): OldestRecords {
    const ids = this.#idsByOwner.get(owner) ?? new Set()
    const records: StoredRecord[] = []
    for (const id of ids) if (records.push(copyOf(this.records.get(id))) >= limit) break
    return { records, total: ids.size }
  }
}

/** Reads what has been added to `file` since `known` was read, or all of it if it has been rewritten. */
export async function readView(file: string, known: FileView | undefined): Promise<FileView> {
  let cause: unknown
  const found = await withFile(file, 'r', (handle) => catchUp(handle, known)).catch((error: NodeJS.ErrnoException) => {
    cause = error
    return error.code === 'ENOENT' ? new FileView() : `cannot be read (${error.code})`
  })
  if (typeof found !== 'string') return found
  throw new OfflineStoreError(`The queue file ${file} ${found}. It was left as it is`, { cause })
}

export async function withFile<T>(path: string, flags: string, work: (handle: FileHandle) => Promise<T>): Promise<T> {
  const handle = await open(path, flags)
  try {
    return await work(handle)
  } finally {
    await handle.close()
  }
}

async function catchUp(handle: FileHandle, known: FileView | undefined): Promise<FileView | string> {
  const start = String(await bytesOf(handle, 0, HEADER_BYTES))
  const header = parseHeader(start)
  const { size } = await handle.stat()
  if (!header) {
    const records = parseVersion1(String(await bytesOf(handle, 0, size)))
    if (typeof records === 'string') return records
    const view = new FileView()
    for (const record of records) view.apply(record)
    return view
  }

  const view = known?.edition === header.edition && known.length <= size ? known : new FileView()
  view.edition = header.edition
  const added = await bytesOf(handle, view.length, size)
  let at = 0
  for (let end = added.indexOf(10); end >= 0; end = added.indexOf(10, at)) {
    const change = parseLine(added.toString('utf8', at, end))
    if (change === undefined) break
    view.apply(change)
    at = end + 1
  }
  view.length += at
  view.isTorn = at < added.length
  return view.length < header.length ? 'is damaged' : view
}

async function bytesOf(handle: FileHandle, from: number, to: number): Promise<Buffer> {
  const bytes = Buffer.alloc(to - from)
  let filled = 0
  while (filled < bytes.length) {
    const { bytesRead } = await handle.read(bytes, filled, bytes.length - filled, from + filled)
    if (bytesRead === 0) break
    filled += bytesRead
  }
  return bytes.subarray(0, filled)
}
