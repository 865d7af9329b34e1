// A body that is in hand or on disk, sent in pieces under its length.
import { isBlob, isForm, type SerializedBody } from '../../message/body.js'
import { isOneShot } from '../../message/body-source.js'
import { inPieces } from '../../message/bytes.js'
import type { HttpHeaders } from '../../message/headers.js'
import type { HttpRequest } from '../../message/request.js'
import type { Context } from '../../pipeline/types.js'
import { encodeMultipart } from '../multipart.js'
import { LARGEST_SENT_WHOLE, sizeOf } from '../upload-progress.js'
import { refuseWrongSizes } from './blob-size.js'

type Content = SerializedBody['content']

/** The chunks of any content. Its length, and a form's type, go into `headers`. */
export function toChunks(content: Content, headers: HttpHeaders, request: HttpRequest): AsyncIterable<Uint8Array> {
  let parts: (Uint8Array | Blob)[]
  if (typeof content === 'string') parts = [Buffer.from(content)]
  else if (ArrayBuffer.isView(content) || isBlob(content)) parts = [content]
  else if (Symbol.asyncIterator in content) return content
  else {
    const form = encodeMultipart(content)
    headers.set('content-type', form.contentType)
    parts = form.parts
  }
  headers.set('content-length', String(parts.reduce((sum, part) => sum + sizeOf(part), 0)))
  return readParts(parts, request)
}

export async function* readParts(parts: (Uint8Array | Blob)[], request: HttpRequest): AsyncGenerator<Uint8Array> {
  await refuseWrongSizes(parts, request)
  yield* inPieces(parts)
}

/**
 * What Node's `fetch` is given. It shows a stall only in a stream, but a stream is all that a mock or a wrapper would
 * then see. So a large body becomes one only if it goes straight to the runtime, and the call has set `idleTimeout`.
 */
export async function forFetch(
  { request, options }: Context,
  content: Content,
  headers: HttpHeaders,
  isDirect: boolean,
): Promise<Content> {
  if (isOneShot(content)) return content
  const values: (string | Uint8Array | Blob)[] = []
  if (isForm(content)) content.forEach?.((value) => void values.push(value))
  else values.push(content)
  await refuseWrongSizes(values, request)
  const isLarge = values.reduce((sum, value) => sum + sizeOf(value), 0) > LARGEST_SENT_WHOLE
  return isDirect && isLarge && options.idleTimeout ? toChunks(content, headers, request) : content
}
