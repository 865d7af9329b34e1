import type { Transform } from 'node:stream'
import { ParseError } from '../../errors/parse.js'
import type { HttpRequest } from '../../message/request.js'
import { builtin } from './builtin.js'

const MOST_CODINGS = 5

/** Finds a coding that compresses in a list of codings. */
export const COMPRESSION = /\b(gzip|deflate|br|zstd|compress)\b/i

/** One format's two ways of decoding: as a stream, and all at once. */
export interface Codec {
  open(options: object): Transform
  decode(whole: Uint8Array, options: object): Uint8Array
  /** Whether a checksum follows the end of the data. */
  hasTrailer: boolean
}

/** The codec that these two functions of zlib make. */
function codec(open: string, decode: string): Codec {
  const zlib = builtin('node:zlib')
  return {
    open: Reflect.get(zlib, open),
    decode: Reflect.get(zlib, decode),
    hasTrailer: /(Gunzip|Inflate)$/.test(open),
  }
}

// Node has zstd from 22.15.
const HAS_ZSTD = 'zstd' in process.versions

/** The codec of each coding, for a body that starts with `firstByte`. */
export const CODECS = new Map<string, (firstByte: number) => Codec>([
  ['gzip', () => codec('createGunzip', 'gunzipSync')],
  ['x-gzip', () => codec('createGunzip', 'gunzipSync')],
  // Servers send "deflate" both with a zlib header, whose first byte ends in 8, and without.
  [
    'deflate',
    (firstByte) =>
      (firstByte & 0x0f) === 8 ? codec('createInflate', 'inflateSync') : codec('createInflateRaw', 'inflateRawSync'),
  ],
  ['br', () => codec('createBrotliDecompress', 'brotliDecompressSync')],
])
if (HAS_ZSTD) CODECS.set('zstd', () => codec('createZstdDecompress', 'zstdDecompressSync'))

export const ACCEPT_ENCODING = `gzip, deflate, br${HAS_ZSTD ? ', zstd' : ''}`

/** The codings to undo, in the order in which they were applied. None if any is unknown: that body is passed on. */
export function codingsOf(header: string, request: HttpRequest): string[] {
  const codings = header
    .toLowerCase()
    .split(',')
    .map((coding) => coding.trim())
    .filter((coding) => coding !== '' && coding !== 'identity')
  if (codings.length > MOST_CODINGS) {
    throw new ParseError(`the body has ${codings.length} content encodings, and ${MOST_CODINGS} is the most allowed`, {
      request,
    })
  }
  return codings.every((coding) => CODECS.has(coding)) ? codings : []
}

/** The transfer codings to undo, `chunked` aside. They belong to the connection, so no caller wants them kept. */
export function transferCodingsOf(header: string | null, request: HttpRequest): string[] | undefined {
  if (header === null || header === 'chunked' || !COMPRESSION.test(header)) return undefined
  const codings = codingsOf(header.replace(/chunked\s*$/i, ''), request)
  if (codings.length > 0) return codings
  throw new ParseError('the `transfer-encoding` of the response has a coding that cannot be undone', { request })
}
