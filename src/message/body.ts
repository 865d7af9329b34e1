import { InvalidRequestError } from '../errors/request.js'
import { asBytes, chunksFrom } from './bytes.js'
import { type AsyncContext, handled, ignore } from './callbacks.js'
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

type Stream = ReadableStream<unknown> | AsyncIterable<unknown>

/** The part of a context that serialising needs. */
interface BodyContext {
  readonly request: HttpRequest
  readonly options: { readonly stringifyJson?: (value: unknown) => string; readonly arrays?: ArrayStyle }
  onAbort?(listener: () => void): () => void
}

interface NodeStream {
  on?(event: 'error', listener: () => void): void
  destroy?(): void
}

// undici sends a stream that was already read as an empty body, without a word.
const spentStreams = new WeakSet<object>()
// Node marks both kinds of stream with this once anything has been read from them.
const DISTURBED = Symbol.for('nodejs.stream.disturbed')

export function isOneShot(body: unknown): body is Stream {
  return typeof body === 'object' && body !== null && (Symbol.asyncIterator in body || 'getReader' in body)
}

/** A Node stream that fails before it is read would crash the process. Reading it reports the failure. */
export function muteErrors(body: unknown): void {
  if (isOneShot(body)) (body as NodeStream).on?.('error', ignore)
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
  if (typeof body === 'function') return { content: chunksOfBody(body as () => unknown, ctx) }

  // The check spares plain JSON the tests below.
  if (!Array.isArray(body) && (body.constructor !== Object || isOneShot(body))) {
    const bytes = asBytes(body)
    if (bytes) return { content: bytes }
    if (isOneShot(body)) {
      refuseIfSpent(body, request)
      muteErrors(body)
      return { content: chunksOfBody(() => body, ctx) }
    }
    if (isQuery(body)) {
      return { content: body.toString(), contentType: 'application/x-www-form-urlencoded;charset=UTF-8' }
    }
    if (isBlob(body)) return { content: body, contentType: body.type || undefined }
    // An old-style stream that the entry point for Node has not adapted. `form-data` is one, whatever its tag says.
    const kind = isPiped(body) ? 'legacy stream' : (body as Record<symbol, unknown>)[Symbol.toStringTag]
    if (kind === 'FormData' || isForm(body)) return { content: body as FormData }
    // JSON.stringify makes `{}` of a Map, a Set or a Promise, and the data would be lost.
    if (kind && !Object(body).toJSON) throw refuse(`cannot be a ${kind}. Pass a plain object or array`, request)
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
    throw refuse(`cannot be written as ${type}`, request, cause)
  }
  return isQuery(form) ? { content: form.toString(), contentType: type } : { content: form }
}

function toJson(body: unknown, stringify: (value: unknown) => string, request: HttpRequest): string {
  let json: unknown
  try {
    json = handled(stringify(body))
  } catch (cause) {
    throw refuse('cannot be written as JSON. Remove any cycle or BigInt, or set `stringifyJson`', request, cause)
  }
  if (typeof json !== 'string') throw refuse('did not give a JSON string', request)
  // Such a value leaves `{}` or a Node stream's insides in the text, so most bodies need no walk.
  const lost = stringify === JSON.stringify && /{}|readable/.test(json) && lostInJson(body, '')
  if (lost) throw refuse(`has a ${lost}, which JSON cannot hold. Send files in a FormData`, request)
  return json
}

function refuseIfSpent(stream: Stream, request: HttpRequest): void {
  const { locked, readableEnded, [DISTURBED]: isDisturbed } = Object(stream)
  if (spentStreams.has(stream) || locked || readableEnded || isDisturbed) {
    throw refuse('is a stream that was already read. Pass a function that makes the stream', request)
  }
}

/** A socket asks for each chunk in the async context of whichever call opened it. */
function chunksOfBody(open: () => unknown, ctx: BodyContext): AsyncIterable<Uint8Array> {
  const chunks = read(open, ctx)
  const { scope } = ctx as { scope?: AsyncContext }
  for (const name of ['next', 'return'] as const) {
    const step = chunks[name].bind(chunks, undefined)
    if (scope) chunks[name] = () => scope.enter(step)
  }
  return chunks
}

/** A stream is spent only from the first read, so one whose request never left can be sent again. */
async function* read(open: () => unknown, ctx: BodyContext): AsyncGenerator<Uint8Array> {
  const { request } = ctx
  const source = await open()
  if (!isOneShot(source)) throw refuse('is a function, so it must return a stream or an async iterable', request)
  refuseIfSpent(source, request)
  spentStreams.add(source)

  const reader = 'getReader' in source ? source.getReader() : undefined
  const release = (): unknown => (reader ? reader.cancel().catch(ignore) : (source as NodeStream).destroy?.())
  // A silent stream never comes back to the loop below, so an abort must reach it directly.
  let isAborted = false
  const unsubscribe = ctx.onAbort?.(() => {
    isAborted = true
    return release()
  })
  try {
    for await (const chunk of reader ? chunksFrom(reader) : (source as AsyncIterable<unknown>)) {
      const bytes = asBytes(chunk)
      if (!bytes) throw refuse('is a stream, so its chunks must be strings or bytes', request)
      // A source may refill its buffer once it is asked for more, while the sender still holds the last chunk.
      yield new Uint8Array(bytes)
      // Node's fetch goes on reading after an abort.
      if (isAborted) break
    }
    // A cancelled web stream looks like one that ended, and a part must not pass for the whole.
    if (isAborted) throw refuse('was not read to its end: the call was aborted', request)
  } finally {
    unsubscribe?.()
  }
}

function refuse(reason: string, request: HttpRequest, cause?: unknown): InvalidRequestError {
  return new InvalidRequestError(`\`body\` ${reason}`, { request, cause })
}
