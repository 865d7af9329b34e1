import { type Context, InvalidRequestError, serializeBody } from 'shallot-http'
import { readBlob } from 'shallot-http/kit'
import { hashOfBytes, hashOfText } from './hash.js'

export const PAYLOAD_HASH = 'x-amz-content-sha256'

/** Gives the body's hash, and puts the very bytes that were hashed in the body's place. */
export async function fixPayload(hop: Context, service: string): Promise<string> {
  const { request } = hop
  const { headers } = request
  const { content, contentType } = serializeBody(hop) ?? {}
  if (content === undefined) return hashOfText('')
  if (contentType && !headers.has('content-type')) headers.set('content-type', contentType)

  const given = headers.get(PAYLOAD_HASH)
  let bytes: Uint8Array
  if (typeof content === 'string') bytes = new TextEncoder().encode(content)
  else if (ArrayBuffer.isView(content)) bytes = content
  else if ('getAll' in content) {
    // A form's type holds its boundary, which is chosen as it is encoded.
    const encoded = new Response(content)
    headers.set('content-type', encoded.headers.get('content-type') ?? '')
    bytes = new Uint8Array(await encoded.arrayBuffer())
  } else if (given || service === 's3') return given || 'UNSIGNED-PAYLOAD'
  else if ('size' in content) bytes = new Uint8Array(await readBlob(content))
  else {
    const reason = `sigv4() cannot sign a stream for ${service}, which needs the body's hash`
    throw new InvalidRequestError(`${reason}. Pass bytes or a Blob, or set \`${PAYLOAD_HASH}\``, { request })
  }
  // The caller may refill its own buffer while the request waits for a connection.
  const copy = new Uint8Array(bytes)
  request.body = copy
  return given || hashOfBytes(copy)
}
