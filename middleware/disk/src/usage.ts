// `usage` has a row for each shard, so that a process learns how full the folder is from one small read. A row is always
// counted afresh from the shard's files and never added to, so what a kill or a race gets wrong does not build up.
import { closeSync, constants, openSync, readFileSync, writeSync } from 'node:fs'
import { join } from 'node:path'
import { filesIn, ifThere, type OwnFile, PRIVATE_FILE, SHARDS, shardFolder } from './layout.js'

/** The bytes and the oldest use in 6 bytes each, and a check of both in 4. */
const ROW = 16
const LATEST = 2 ** 48 - 1
const MOST_RECOUNTS = 3

export const USAGE_BYTES: number = SHARDS * ROW

export interface Row {
  readonly shard: number
  readonly bytes: number
  /** No file of the shard was last used before this. Hits only make it an underestimate. */
  readonly oldest: number
}

/** Never 0, so that a row of zeros is unknown. */
const checkOf = (bytes: number, oldest: number): number => ((bytes + oldest) % 0xffff_fffb) + 1

export class Usage {
  readonly #root: string
  readonly #path: string

  constructor(root: string) {
    this.#root = root
    this.#path = join(root, 'usage')
  }

  /** Each shard's row, or `undefined` where it is unknown or damaged. */
  rows(): (Row | undefined)[] {
    const file = this.#read()
    return Array.from({ length: SHARDS }, (_, shard) => {
      const at = shard * ROW
      if (file.length < at + ROW) return undefined
      const row = { shard, bytes: file.readUIntBE(at, 6), oldest: file.readUIntBE(at + 6, 6) }
      return file.readUInt32BE(at + 12) === checkOf(row.bytes, row.oldest) ? row : undefined
    })
  }

  /** Call it before adding to a shard. If this process is then killed, the next writer counts that shard. */
  forget(shard: number): void {
    this.#write(shard, Buffer.alloc(ROW))
  }

  count(shard: number): Row & { files: OwnFile[] } {
    const held = (): Buffer => this.#read().subarray(shard * ROW, (shard + 1) * ROW)
    for (let recounts = 0; ; recounts++) {
      const before = held()
      const files = filesIn(shardFolder(this.#root, shard))
      // Another process has counted meanwhile, and may have seen a file that this one did not.
      if (recounts < MOST_RECOUNTS && !held().equals(before)) continue
      const bytes = bytesOf(files)
      const oldest = files.reduce((least, { usedAt }) => Math.min(least, Math.max(0, Math.floor(usedAt))), LATEST)
      const row = Buffer.alloc(ROW)
      row.writeUIntBE(bytes, 0, 6)
      row.writeUIntBE(oldest, 6, 6)
      row.writeUInt32BE(checkOf(bytes, oldest), 12)
      this.#write(shard, row)
      return { shard, bytes, oldest, files }
    }
  }

  #read(): Buffer {
    return ifThere(() => readFileSync(this.#path)) ?? Buffer.alloc(0)
  }

  #write(shard: number, row: Buffer): void {
    const fd = openSync(this.#path, constants.O_WRONLY | constants.O_CREAT, PRIVATE_FILE)
    try {
      writeSync(fd, row, 0, ROW, shard * ROW)
    } finally {
      closeSync(fd)
    }
  }
}

export const bytesOf = (items: readonly { bytes: number }[]): number => items.reduce((sum, { bytes }) => sum + bytes, 0)
