import { isOneShot, muteErrors, readSource, refuseBody, refuseIfSpent, type SourceContext } from './body-source.js'
import { asBytes } from './bytes.js'
import { handled } from './callbacks.js'
import type { HttpHeaders } from './headers.js'
import { type ArrayStyle, addFields, isPiped, lostInJson } from './object-body.js'
import type { HttpRequest } from './request.js'

/** A body as a transport sends it. */
export interface SerializedBody {
  /** Text, bytes, a `Blob`, a form whose multipart encoding is left to the transport, or chunks to read once. */
  content: string | Uint8Array | Blob | FormData | AsyncIterable<Uint8Array>
  /** The content type that goes with it, for a request that names none. */
  contentType?: string
}

/** The part of a context that serialising needs. */
interface BodyContext extends SourceContext {
  readonly options: { readonly stringifyJson?: (value: unknown) => string; readonly arrays?: ArrayStyle }
}

// Told by shape, since a test's DOM or another realm has classes of its own, and not all of them carry a tag.
const isQuery = (body: unknown): body is URLSearchParams => !!(Object(body).getAll && Object(body).sort?.call)
export const isForm = (body: unknown): body is FormData =>
  !!(Object(body).getAll && Object(body).append?.call) && !isQuery(body)
// A collection has `size` and `slice` too.
export const isBlob = (body: unknown): body is Blob =>
  Object(body).size >= 0 && typeof Object(body).type === 'string' && !!Object(body).slice?.call && !Object(body).toJSON

/** Whether the body brings a content type that no client-wide default should replace. */
export function hasOwnType(body: unknown): boolean {
  return isQuery(body) || (isBlob(body) && body.type !== '')
}

/**
 * Serialises the request's body as the built-in transports do, or gives `undefined` if there is none. For a transport,
 * or for a layer that signs or stores a body. Reading the `content` of a plain stream uses it up.
 */
export function serializeBody(ctx: BodyContext): SerializedBody | undefined {
  const { request } = ctx
  const { body } = request
  if (body === undefined || body === null) return undefined
  if (typeof body === 'string') return { content: body, contentType: 'text/plain;charset=UTF-8' }
  if (typeof body === 'function') return { content: readSource(body as () => unknown, ctx) }

  // The check spares plain JSON the tests below.
  if (!Array.isArray(body) && (body.constructor !== Object || isOneShot(body))) {
    const bytes = asBytes(body)
    if (bytes) return { content: bytes }
    if (isOneShot(body)) {
      refuseIfSpent(body, request)
      muteErrors(body)
      return { content: readSource(() => body, ctx) }
    }
    if (isQuery(body)) {
      return { content: body.toString(), contentType: 'application/x-www-form-urlencoded;charset=UTF-8' }
    }
    if (isBlob(body)) return { content: body, contentType: body.type || undefined }
    // An old-style stream that the entry point for Node has not adapted. `form-data` is one, whatever its tag says.
    const kind = isPiped(body) ? 'legacy stream' : (body as Record<symbol, unknown>)[Symbol.toStringTag]
    if (kind === 'FormData' || isForm(body)) return { content: body as FormData }
    // JSON.stringify makes `{}` of a Map, a Set or a Promise, and the data would be lost.
    if (kind && !Object(body).toJSON) throw refuseBody(`cannot be a ${kind}. Pass a plain object or array`, request)
  }
  const type = request.headers.get('content-type')
  if (type && /^multipart|^[^;]*urlencoded/i.test(type)) return toForm(body, type, ctx)
  return {
    content: toJson(body, ctx.options.stringifyJson ?? JSON.stringify, request),
    contentType: 'application/json',
  }
}

/** The content to send. Its type goes into `headers`, unless they name one. */
export function serializeInto(headers: HttpHeaders, ctx: BodyContext): SerializedBody['content'] | undefined {
  const { content, contentType } = serializeBody(ctx) ?? {}
  if (contentType && !headers.has('content-type')) headers.set('content-type', contentType)
  return content
}

function toForm(body: unknown, type: string, { request, options }: BodyContext): SerializedBody {
  const form = /^multipart/i.test(type) ? new FormData() : new URLSearchParams()
  try {
    // `multipart/mixed` and its like have no named fields.
    if (!/form-/i.test(type)) throw new TypeError(type)
    addFields(form, body, options.arrays)
  } catch (cause) {
    const remedy = /form-data/i.test(type) ? '. Give it only plain values, and a Blob for each file' : ''
    throw refuseBody(`cannot be written as ${type}${remedy}`, request, cause)
  }
  return isQuery(form) ? { content: form.toString(), contentType: type } : { content: form }
}

function toJson(body: unknown, stringify: (value: unknown) => string, request: HttpRequest): string {
  let json: unknown
  try {
    json = handled(stringify(body))
  } catch (cause) {
    throw refuseBody('cannot be written as JSON. Remove any cycle or BigInt, or set `stringifyJson`', request, cause)
  }
  if (typeof json !== 'string') throw refuseBody('did not give a JSON string', request)
  // Such a value leaves `{}` or a Node stream's insides in the text, so most bodies need no walk.
  const lost = stringify === JSON.stringify && /{}|readable/.test(json) && lostInJson(body, '')
  if (!lost) return json
  // A `FormData` turns a stream into the text "[object Object]".
  const remedy = 'Set `content-type` to multipart/form-data, or send Blobs in a FormData'
  throw refuseBody(`has a ${lost}, which JSON cannot hold. ${remedy}`, request)
}
