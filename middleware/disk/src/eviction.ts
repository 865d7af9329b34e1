// Each write makes its own room before it ends, so a folder keeps to its size even if no process lives long. Processes
// that do so at once pick the same files, and so delete no more than one would.
import { setImmediate } from 'node:timers/promises'
import { draftsFolder, filesIn, type OwnFile, remove } from './layout.js'
import { pacer } from './pace.js'
import { bytesOf, type Row, type Usage } from './usage.js'

/** A draft that nobody has written to for this long has lost its writer. */
const ABANDONED_MS = 60_000
/** The most that one write frees beyond its own size, in bytes. A folder that is far too large shrinks over many. */
const LARGEST_STEP = 4 * 2 ** 20
/** Once this many files have been seen, any of their older half will do. So a write's work is bounded by its own size. */
const SAMPLE = 1000

export interface Victim {
  readonly path: string
  /** A draft is in none. */
  readonly shard?: number | undefined
}

/** Gives the function that each write awaits. One pass runs at a time, and the writes that come meanwhile share the next. */
export function evictor(root: string, usage: Usage): (room: number, added: number) => Promise<void> {
  let last = Promise.resolve()
  let owed = 0
  return (room, added) => {
    const start = (): Promise<void> => {
      const bytes = owed
      owed = 0
      return makeRoom(root, usage, room, bytes)
    }
    if (owed === 0)
      last = last
        .catch(() => {})
        .then(() => setImmediate())
        .then(start)
    owed += added
    return last
  }
}

/** Deletes the least recently used files until those left fit in `room`. `added` is the size of the writes. */
async function makeRoom(root: string, usage: Usage, room: number, added: number): Promise<void> {
  const pace = pacer()
  const rows: Row[] = []
  for (const [shard, row] of usage.rows().entries()) {
    rows.push(row ?? usage.count(shard))
    if (!row) await pace()
  }
  const candidates: (OwnFile & Victim)[] = []
  for (const draft of filesIn(draftsFolder(root))) {
    if (Date.now() - draft.usedAt > ABANDONED_MS) remove(draft.path)
    else candidates.push(draft)
  }
  let excess = bytesOf(rows) + bytesOf(candidates) - room
  if (excess <= 0) return

  // Shards are opened oldest first, and only while one may hold something older than the oldest file seen.
  const victims: Victim[] = []
  let allowance = added + LARGEST_STEP
  rows.sort((one, other) => other.oldest - one.oldest)
  candidates.sort(newestFirst)
  while (excess > 0 && allowance > 0) {
    const [row, file] = [rows.at(-1), candidates.at(-1)]
    const hasSample = candidates.length > Math.max(SAMPLE, victims.length)
    if (file && (!row || file.usedAt <= row.oldest || hasSample)) {
      victims.push(file)
      candidates.pop()
      excess -= file.bytes
      allowance -= file.bytes
    } else if (row) {
      const { shard, bytes, files } = usage.count(row.shard)
      rows.pop()
      excess += bytes - row.bytes
      for (const each of files) candidates.push({ ...each, shard })
      candidates.sort(newestFirst)
      await pace()
    } else break
  }
  await removeAll(usage, victims)
}

const newestFirst = (one: OwnFile, other: OwnFile): number => other.usedAt - one.usedAt

export async function removeAll(usage: Usage, victims: readonly Victim[]): Promise<void> {
  const pace = pacer()
  for (const { path } of victims) {
    remove(path)
    await pace()
  }
  for (const shard of new Set(victims.flatMap(({ shard }) => shard ?? []))) {
    usage.count(shard)
    await pace()
  }
}
