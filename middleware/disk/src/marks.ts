// Invalidation with no lock and no search. `marks` is a file of random cells, and each label has four, picked by its
// hash. An entry keeps what they held before its request left, and dropping a label writes new noise in all four. So a
// drop takes no space, which a full disk would refuse, and a damaged or lost file can only make entries invalid.
//
// Labels share cells, as in a Bloom filter, so drops of other labels may add up to a needless miss. At the largest size,
// that takes 30,000 different labels for one entry in a hundred.
import { randomBytes } from 'node:crypto'
import { closeSync, fstatSync, linkSync, openSync, readSync, renameSync, writeFileSync, writeSync } from 'node:fs'
import { join } from 'node:path'
import { codeOf, ifThere, newDraft, PRIVATE_FILE, remove, sha256 } from './layout.js'

const CELL = 4
const CELLS_OF_LABEL = [0, 1, 2, 3]
const SMALLEST = 1024
const LARGEST = 2 * 2 ** 20
const SHARE_OF_ROOM = 1 / 64
/** A file made for a larger `maxBytes` is replaced once it takes more than this. */
const LARGEST_SHARE = 1 / 4

/** A label, with what its cells held. */
export type Stamp = readonly [label: string, cells: readonly number[]]

interface Table {
  readonly fd: number
  readonly size: number
}

export class Marks {
  readonly #root: string
  readonly #path: string
  readonly #newSize: number
  readonly #largestSize: number

  constructor(root: string, maxBytes: number) {
    this.#root = root
    this.#path = join(root, 'marks')
    this.#newSize = Math.min(Math.max(SMALLEST, Math.floor(maxBytes * SHARE_OF_ROOM)), LARGEST)
    this.#largestSize = maxBytes * LARGEST_SHARE
  }

  /** The file keeps the size that its maker gave it. */
  get bytes(): number {
    return this.#open(({ size }) => size) ?? this.#newSize
  }

  stamp(labels: readonly string[]): Stamp[] {
    const read = (table: Table): Stamp[] => labels.map((label) => [label, cellsOf(table, label)])
    const stamps = this.#open(read)
    if (stamps) return stamps
    this.#create()
    // No cell equals any of none, so these would count as dropped.
    return this.#open(read) ?? labels.map((label) => [label, []])
  }

  /** Whether none of the labels has been dropped since its stamp. */
  stand(stamps: readonly Stamp[]): boolean {
    const stands = (table: Table, [label, cells]: Stamp): boolean =>
      placesOf(table, label).some((place, at) => readCell(table, place) === cells[at])
    return this.#open((table) => stamps.every((stamp) => stands(table, stamp))) ?? false
  }

  drop(labels: readonly string[]): void {
    try {
      this.#open((table) => {
        const places = labels.flatMap((label) => placesOf(table, label))
        const noise = randomBytes(places.length * CELL)
        for (const [at, place] of places.entries()) writeSync(table.fd, noise, at * CELL, CELL, place)
      })
    } catch {
      // A full disk that copies on write refuses even this. Losing every entry is better than serving an old one.
      remove(this.#path)
    }
  }

  /**
   * Opened for each use, since another process may have replaced it, and always for writing, so that a process that could
   * not invalidate an entry does not serve it. `undefined` if there is no usable file.
   */
  #open<Result>(work: (table: Table) => Result): Result | undefined {
    const fd = ifThere(() => openSync(this.#path, 'r+'))
    if (fd === undefined) return undefined
    try {
      const { size, uid } = fstatSync(fd)
      // Whoever owns it can make up entries.
      if (uid !== (process.geteuid?.() ?? uid)) throw new Error('its files belong to another user')
      if (size >= SMALLEST && size <= this.#largestSize) return work({ fd, size })
    } finally {
      closeSync(fd)
    }
    remove(this.#path)
    return undefined
  }

  #create(): void {
    const draft = newDraft(this.#root)
    try {
      writeFileSync(draft, randomBytes(this.#newSize), { mode: PRIVATE_FILE })
      try {
        // Unlike a rename, this keeps the file of a process that came first, and so its entries.
        linkSync(draft, this.#path)
      } catch (error) {
        if (codeOf(error) !== 'EEXIST') renameSync(draft, this.#path)
      }
    } finally {
      remove(draft)
    }
  }
}

function placesOf({ size }: Table, label: string): number[] {
  const hash = sha256(label)
  return CELLS_OF_LABEL.map((at) => (hash.readUInt32BE(at * 4) % Math.floor(size / CELL)) * CELL)
}

const cellsOf = (table: Table, label: string): number[] => placesOf(table, label).map((place) => readCell(table, place))

function readCell({ fd }: Table, place: number): number {
  const cell = Buffer.alloc(CELL)
  readSync(fd, cell, 0, CELL, place)
  return cell.readUInt32BE()
}
