import { type Context, InvalidRequestError, serializeBody } from 'shallot-http'

/** Turns the request's body into bytes, so that what is signed is what is sent. */
export async function fixBody(ctx: Context): Promise<Uint8Array<ArrayBuffer>> {
  const { request } = ctx
  const { content, contentType } = serializeBody(ctx) ?? {}
  if (content === undefined) return new Uint8Array()
  if (typeof content === 'object' && Symbol.asyncIterator in content) {
    throw new InvalidRequestError('hmac() cannot sign a stream. Pass bytes or a Blob', { request })
  }

  const encoded = new Response(content as BodyInit)
  const type = contentType ?? encoded.headers.get('content-type')
  // A form's type holds its boundary, which was chosen just now.
  if (type && (content instanceof FormData || !request.headers.has('content-type'))) {
    request.headers.set('content-type', type)
  }
  const bytes = new Uint8Array(await encoded.arrayBuffer())
  request.body = bytes
  return bytes
}
