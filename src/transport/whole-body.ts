// Bodies for a sender that does not know their class, as when a test's DOM has replaced some of the globals.
import { isBlob } from '../message/body.js'
import { concat, inPieces, readBlob } from '../message/bytes.js'
import type { HttpHeaders } from '../message/headers.js'
import { encodeMultipart } from './multipart.js'

/** As `inPieces`, for blobs of any make. */
export async function* piecesOf(parts: (Uint8Array | Blob)[]): AsyncGenerator<Uint8Array> {
  for (const part of parts) {
    yield* inPieces([isBlob(part) && !part.stream ? new Uint8Array(await readBlob(part)) : part])
  }
}

export async function gather(chunks: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const all: Uint8Array[] = []
  // Copied, since a source may fill the same buffer again.
  for await (const chunk of chunks) all.push(new Uint8Array(chunk))
  return concat(all)
}

/** The bytes of a blob or a form. A form's content type is set in `headers`. */
export function encodeWhole(content: Blob | FormData, headers: HttpHeaders): Promise<Uint8Array> {
  if (isBlob(content)) return gather(piecesOf([content]))
  const { parts, contentType } = encodeMultipart(content)
  headers.set('content-type', contentType)
  return gather(piecesOf(parts))
}
