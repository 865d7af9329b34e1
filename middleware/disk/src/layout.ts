// Where things are. Version 1 of the format is this folder, inside the user's:
//
//   shallot-cache-v1/
//     marks          what tells whether a label was dropped (marks.ts)
//     usage          each shard's size and oldest use (usage.ts)
//     00/ to ff/     the shards: an entry in each file (record.ts), whose modification time is its last use
//     drafts/        files that are being written, or whose writer was killed
import { createHash, randomBytes } from 'node:crypto'
import { lstatSync, mkdirSync, readdirSync, unlinkSync } from 'node:fs'
import { join } from 'node:path'

export const ROOT = 'shallot-cache-v1'
export const SHARDS = 256
export const PRIVATE_FILE = 0o600
const PRIVATE_FOLDER = 0o700
/** A file of any other name is somebody else's, and is neither counted nor deleted. */
const OWN_NAME = /^[0-9a-f]{64}\.shallot$/
/** What a file system usually allots at a time, in bytes. */
const BLOCK = 4096

export interface OwnFile {
  readonly path: string
  readonly bytes: number
  readonly usedAt: number
}

export const sha256 = (text: string): Buffer => createHash('sha256').update(text).digest()
export const inBlocks = (bytes: number): number => Math.ceil(bytes / BLOCK) * BLOCK
export const shardFolder = (root: string, shard: number): string => join(root, shard.toString(16).padStart(2, '0'))
export const draftsFolder = (root: string): string => join(root, 'drafts')

export function placeOf(root: string, key: string): { shard: number; path: string } {
  const hash = sha256(key)
  const shard = hash.readUInt8(0)
  return { shard, path: join(shardFolder(root, shard), `${hash.toString('hex')}.shallot`) }
}

/** A path that no other writer has. */
export function newDraft(root: string): string {
  makeFolder(draftsFolder(root))
  return join(draftsFolder(root), `${randomBytes(32).toString('hex')}.shallot`)
}

export function makeFolder(path: string): void {
  mkdirSync(path, { recursive: true, mode: PRIVATE_FOLDER })
}

export function filesIn(folder: string): OwnFile[] {
  const names = ifThere(() => readdirSync(folder)) ?? []
  return names.flatMap((name) => {
    const path = join(folder, name)
    const stats = OWN_NAME.test(name) ? lstatSync(path, { throwIfNoEntry: false }) : undefined
    return stats?.isFile() ? { path, bytes: inBlocks(stats.size), usedAt: stats.mtimeMs } : []
  })
}

export function remove(path: string): void {
  ifThere(() => unlinkSync(path))
}

/** Any file may go at any moment, by another process's hand or the user's. */
export function ifThere<Result>(work: () => Result): Result | undefined {
  try {
    return work()
  } catch (error) {
    return ignoreAbsence(error)
  }
}

export function ignoreAbsence(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT') throw error
}

/** Not by `instanceof`, which fails for Node's own errors under Jest. */
export const codeOf = (error: unknown): unknown =>
  typeof error === 'object' && error !== null && 'code' in error ? error.code : undefined
