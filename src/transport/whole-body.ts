// Bodies for a sender that does not know their class, as when a test's DOM has replaced some of the globals.
import { isBlob, type SerializedBody } from '../message/body.js'
import { concat, inPieces } from '../message/bytes.js'
import type { HttpHeaders } from '../message/headers.js'
import { encodeMultipart } from './multipart.js'

export async function gather(chunks: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const all: Uint8Array[] = []
  // Copied, since a source may fill the same buffer again.
  for await (const chunk of chunks) all.push(new Uint8Array(chunk))
  return concat(all)
}

/** The bytes of a stream, a blob or a form. A form's content type is set in `headers`. */
export function encodeWhole(
  content: Exclude<SerializedBody['content'], string | Uint8Array>,
  headers: HttpHeaders,
): Promise<Uint8Array> {
  if (Symbol.asyncIterator in content) return gather(content)
  if (isBlob(content)) return gather(inPieces([content]))
  const { parts, contentType } = encodeMultipart(content)
  headers.set('content-type', contentType)
  return gather(inPieces(parts))
}
