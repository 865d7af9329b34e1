// An entry's file: a SHA-256 of its key and of all that follows, the head's length in 4 bytes, the head as JSON, the body.
import { createHash } from 'node:crypto'
import { closeSync, fstatSync, openSync, readSync } from 'node:fs'
import type { Stamp } from './marks.js'

const LENGTH_AT = 32
const HEAD_AT = 36

export interface EntryRecord {
  readonly entry: object
  readonly stamps: readonly Stamp[]
}

interface Head extends EntryRecord {
  readonly hasBody: boolean
}

const checksumOf = (key: string, file: Buffer): Buffer =>
  createHash('sha256').update(key).update(file.subarray(LENGTH_AT)).digest()

export function encodeRecord(key: string, { entry, stamps }: EntryRecord): Buffer {
  const { body, ...rest }: { body?: Uint8Array } = entry
  const head = Buffer.from(JSON.stringify({ entry: rest, stamps, hasBody: body !== undefined } satisfies Head))
  const file = Buffer.concat([Buffer.alloc(HEAD_AT), head, ...(body ? [body] : [])])
  file.writeUInt32BE(head.length, LENGTH_AT)
  checksumOf(key, file).copy(file)
  return file
}

/** `undefined` unless `file` is exactly what was written for `key`. */
export function decodeRecord(key: string, file: Buffer): EntryRecord | undefined {
  if (!checksumOf(key, file).equals(file.subarray(0, LENGTH_AT))) return undefined
  const bodyAt = HEAD_AT + file.readUInt32BE(LENGTH_AT)
  const { entry, stamps, hasBody }: Head = JSON.parse(file.toString('utf8', HEAD_AT, bodyAt))
  // Copied, so that the body's `buffer` holds nothing else.
  return { entry: hasBody ? { ...entry, body: new Uint8Array(file.subarray(bodyAt)) } : entry, stamps }
}

/** Reads only the head. A damaged one gives no labels, and is never served either. */
export function readLabels(path: string): string[] {
  const fd = openSync(path, 'r')
  const read = (position: number, length: number): Buffer => {
    const bytes = Buffer.alloc(length)
    readSync(fd, bytes, 0, length, position)
    return bytes
  }
  try {
    return labelsIn(read(HEAD_AT, Math.min(read(LENGTH_AT, 4).readUInt32BE(), fstatSync(fd).size)))
  } finally {
    closeSync(fd)
  }
}

function labelsIn(head: Buffer): string[] {
  try {
    const { stamps }: Head = JSON.parse(head.toString())
    return stamps.map(([label]) => String(label))
  } catch {
    return []
  }
}
