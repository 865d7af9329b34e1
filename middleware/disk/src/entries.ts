// An entry is read and written synchronously, which costs less than its checksum. In the thread pool, a burst of calls
// would queue up until the cache took the store for hung, and went on without it.
import { readFileSync, renameSync, utimesSync, writeFileSync } from 'node:fs'
import { startTimer, within } from 'shallot-http/kit'
import { evictor, removeAll, type Victim } from './eviction.js'
import {
  draftsFolder,
  filesIn,
  ifThere,
  ignoreAbsence,
  inBlocks,
  makeFolder,
  newDraft,
  PRIVATE_FILE,
  placeOf,
  remove,
  SHARDS,
  shardFolder,
} from './layout.js'
import { Marks, type Stamp } from './marks.js'
import { pacer } from './pace.js'
import { decodeRecord, encodeRecord, readLabels } from './record.js'
import { USAGE_BYTES, Usage } from './usage.js'

/** A listing cannot see the labels of requests in flight, so it drops this one, which every reservation has. */
const IN_FLIGHT = '#in flight'
/** How long a listing is kept for the drops that follow it, in milliseconds. */
const LISTING_MS = 60_000
/** A write waits this long for its eviction, which then goes on alone. After a second, the cache would give up on it. */
const EVICTION_WAIT_MS = 750

/** The cache's entries in one folder. */
export class Entries {
  readonly #root: string
  readonly #maxBytes: number
  readonly #marks: Marks
  readonly #usage: Usage
  readonly #makeRoom: ReturnType<typeof evictor>
  /** The files under each label at the last listing, so that `clear()` deletes them and does not just disown them. */
  #listed = new Map<string, Victim[]>()
  #lastUse = 0

  constructor(root: string, maxBytes: number) {
    this.#root = root
    this.#maxBytes = maxBytes
    this.#marks = new Marks(root, maxBytes)
    this.#usage = new Usage(root)
    this.#makeRoom = evictor(root, this.#usage)
  }

  get(key: string): object | undefined {
    const { path } = placeOf(this.#root, key)
    const file = ifThere(() => readFileSync(path))
    const record = file && decodeRecord(key, file)
    if (!record || !this.#marks.stand(record.stamps)) return undefined
    this.#touch(path)
    return record.entry
  }

  reserve(labels: readonly string[]): string {
    return JSON.stringify(this.#marks.stamp([IN_FLIGHT, ...labels]))
  }

  async set(key: string, entry: object, labels: readonly string[], reservation = '[]'): Promise<void> {
    const reserved = new Map<string, Stamp[1]>(JSON.parse(reservation))
    const stamps = this.#marks
      .stamp([IN_FLIGHT, ...labels])
      .map(([label, cells]): Stamp => [label, reserved.get(label) ?? cells])
    const file = encodeRecord(key, { entry, stamps: stamps.slice(1) })
    const { shard, path } = placeOf(this.#root, key)
    const room = this.#maxBytes - this.#marks.bytes - USAGE_BYTES
    // What the key held is out of date, whether or not its successor can be stored.
    if (inBlocks(file.length) > room) return removeAll(this.#usage, [{ path, shard }])

    const draft = newDraft(this.#root)
    try {
      writeFileSync(draft, file, { mode: PRIVATE_FILE })
      // Only now, since from here on a listing finds the draft.
      if (!this.#marks.stand(stamps)) return
      this.#touch(draft)
      makeFolder(shardFolder(this.#root, shard))
      this.#usage.forget(shard)
      renameSync(draft, path)
    } catch (error) {
      remove(path)
      ignoreAbsence(error)
    } finally {
      remove(draft)
    }
    this.#usage.count(shard)
    await within(EVICTION_WAIT_MS, this.#makeRoom(room, inBlocks(file.length)), () => {})
  }

  async drop(labels: readonly string[]): Promise<void> {
    this.#marks.drop(labels)
    const victims = new Set(labels.flatMap((label) => this.#listed.get(label) ?? []))
    for (const label of labels) this.#listed.delete(label)
    await removeAll(this.#usage, [...victims])
  }

  async labels(): Promise<string[]> {
    this.#marks.drop([IN_FLIGHT])
    const listed = new Map<string, Victim[]>()
    const pace = pacer()
    // Drafts first, since one that is renamed meanwhile turns up in its shard.
    for (const shard of [undefined, ...Array(SHARDS).keys()]) {
      for (const { path } of filesIn(shard === undefined ? draftsFolder(this.#root) : shardFolder(this.#root, shard))) {
        const victim = { path, shard }
        for (const label of ifThere(() => readLabels(path)) ?? []) {
          if (!listed.get(label)?.push(victim)) listed.set(label, [victim])
        }
        await pace()
      }
    }
    this.#listed = listed
    startTimer(LISTING_MS, () => listed.clear(), { unref: true })
    return [...listed.keys()]
  }

  /** Uses within one millisecond keep their order. */
  #touch(path: string): void {
    const now = Date.now()
    this.#lastUse = Math.floor(this.#lastUse) === now ? this.#lastUse + 0.01 : now
    ifThere(() => utimesSync(path, this.#lastUse / 1000, this.#lastUse / 1000))
  }
}
