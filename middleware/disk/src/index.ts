import { join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { InvalidRequestError, type OptionRule, readOptions } from 'shallot-http'
import { Entries } from './entries.js'
import { ROOT } from './layout.js'

/** What `diskStore()` takes. */
export interface DiskStoreOptions {
  /**
   * The most that the store's files take, in bytes. Each entry counts as whole blocks of 4 KiB, and the least recently
   * used go first. The folders themselves may take about 1 MiB more. Default: 256 MiB.
   */
  maxBytes?: number
}

/** A `store` for `cache()`. Its methods reject when the disk fails, which the cache takes as a miss. */
export interface DiskStore {
  /** The entry under `key`, as it was given to `setEntry`. */
  getEntry<Entry extends object = never>(key: string): Promise<Entry | undefined>
  /** Stores `entry` under each label. It stays while there is room, whatever `keepFor` says, to be revalidated. */
  setEntry(
    key: string,
    entry: object,
    filing: { labels: readonly string[]; keepFor: number; reservation?: string | undefined },
  ): Promise<void>
  /** A `reservation` for `setEntry`, which then stores nothing if any process has dropped one of its labels since. */
  reserveEntry(filing: { labels: readonly string[]; keepFor: number }): Promise<string>
  /** Invalidates every entry under any of `labels`, for every process. */
  dropEntries(labels: readonly string[]): Promise<void>
  /** The labels in use, for an invalidation. It also ends every reservation. */
  listLabels(): Promise<string[]>
}

const FEWEST_BYTES = 16_384
const SIZE_RULE: OptionRule = {
  accepts: (value) => typeof value === 'number' && value >= FEWEST_BYTES,
  expected: `a number of bytes, ${FEWEST_BYTES} or more`,
}

/**
 * Keeps the entries of `cache()` in `folder`, where later runs and other processes find them.
 *
 * @example
 * const api = createClient({ baseUrl }).use(cache({ store: diskStore('.cache') }))
 */
export function diskStore(folder: string | URL, options?: DiskStoreOptions): DiskStore {
  const root = join(readFolder(folder), ROOT)
  const { maxBytes } = readOptions('diskStore', options, { maxBytes: SIZE_RULE }, { maxBytes: 256 * 2 ** 20 })
  const entries = new Entries(root, maxBytes)
  let hasWarned = false

  // The cache hides a store's faults, so a folder that cannot be used would otherwise just seem slow.
  async function watched<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    try {
      return await work()
    } catch (error) {
      if (!hasWarned) console.warn(`shallot-http: diskStore() failed in ${root}, so calls may go uncached. ${error}`)
      hasWarned = true
      throw error
    }
  }

  return {
    getEntry: (key) => watched(() => entries.get(key)) as Promise<never>,
    setEntry: (key, entry, { labels, reservation }) => watched(() => entries.set(key, entry, labels, reservation)),
    reserveEntry: ({ labels }) => watched(() => entries.reserve(labels)),
    dropEntries: (labels) => watched(() => entries.drop(labels)),
    listLabels: () => watched(() => entries.labels()),
  }
}

/** Absolute, so that a later `chdir` does not move the cache. */
function readFolder(folder: unknown): string {
  if (folder instanceof URL && folder.protocol === 'file:') return fileURLToPath(folder)
  if (typeof folder === 'string' && folder !== '') return resolve(folder)
  throw new InvalidRequestError("diskStore() takes a folder's path or file: URL first")
}
