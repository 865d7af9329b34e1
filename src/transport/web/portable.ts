import { hasStreamingResponse } from '../../compat/response.js'
import { InvalidRequestError } from '../../errors/request.js'
import { isBlob, isForm, serializeInto } from '../../message/body.js'
import { isOneShot } from '../../message/body-source.js'
import { asBytes, streamOf } from '../../message/bytes.js'
import { HttpHeaders } from '../../message/headers.js'
import type { HttpResponse } from '../../message/response.js'
import { globalFetch } from '../../pipeline/global-fetch.js'
import type { Context, Transport } from '../../pipeline/types.js'
import { globalMockDispatcher, isFetchMocked } from '../mocks/detect.js'
import { fetchFrom } from '../mocks/dispatcher-fetch.js'
import { explainRefusal } from '../mocks/refusal.js'
import { allowForUpload } from '../upload-progress.js'
import { encodeWhole, gather } from '../whole-body.js'
import { type FetchTransportOptions, receive, fetchTransport as standardTransport } from './fetch.js'
import { type ResponseLike, sendByXhr, wantsXhr } from './xhr.js'

type Fetch = FetchTransportOptions['fetch']

const isReactNative = (): boolean => globalThis.navigator?.product === 'ReactNative'

/** The default transport. Where `fetch` is missing, or is built on XMLHttpRequest, it uses XMLHttpRequest itself. */
export function fetchTransport(options?: FetchTransportOptions): Transport {
  const standard = standardTransport(options)
  const own = options?.fetch
  const send: Transport = (ctx) => {
    if (!own && needsXhr(ctx)) return sendWhole(ctx, undefined)
    return hasStreamingResponse() && !isReactNative() ? standard(ctx) : sendWhole(ctx, own ?? globalThis.fetch)
  }
  const transport: Transport = (ctx) => {
    if (own) return send(ctx)
    if (isFetchMocked()) return explainRefusal(ctx, send(ctx))
    const dispatcher = globalMockDispatcher()
    return dispatcher ? explainRefusal(ctx, sendWhole(ctx, fetchFrom(dispatcher))) : send(ctx)
  }
  return Object.assign(transport, standard)
}

function needsXhr(ctx: Context): boolean {
  if (!globalThis.XMLHttpRequest) return false
  // whatwg-fetch marks itself. Any other `fetch` may be a test's mock, which must see the call.
  if (!globalThis.fetch || 'polyfill' in globalThis.fetch) return true
  if (hasStreamingResponse() && !isReactNative()) return false
  return wantsXhr(ctx.options) || (isReactNative() && wantsLines(ctx))
}

/** Whether the call wants lines as they arrive. XMLHttpRequest shows a part of a body only as text. */
function wantsLines({ request }: Context): boolean {
  return request.streaming && /event-stream|ndjson|jsonl/.test(request.headers.get('accept') ?? '')
}

/** Gives what is new in a growing text. Only whole lines, since the last character's bytes may not all have come. */
function lineReader(): (text: string, isLast: boolean) => Uint8Array {
  let seen = 0
  return (text, isLast) => {
    const from = seen
    seen = Math.max(seen, isLast ? text.length : Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r')) + 1)
    return asBytes(text.slice(from, seen)) as Uint8Array
  }
}

/** Why the call cannot be made as it asks, if it cannot. */
function obstacleTo({ options }: Context, fetch: Fetch): string | undefined {
  if (!fetch && !globalThis.XMLHttpRequest) return 'this runtime has neither fetch nor XMLHttpRequest. Set `transport`'
  if (!fetch && (options.redirect ?? 'follow') !== 'follow') {
    return `XMLHttpRequest follows every redirect, so \`redirect: '${options.redirect}'\` cannot be honoured here`
  }
  if (options.decompress === false) return `${fetch ? 'fetch' : 'XMLHttpRequest'} cannot do \`decompress: false\``
  if (options.responseType === 'blob' && isReactNative()) {
    return "React Native cannot make a Blob from bytes. Use `responseType: 'bytes'`"
  }
  return undefined
}

async function wholeBody(ctx: Context, headers: HttpHeaders): Promise<unknown> {
  const content = serializeInto(headers, ctx)
  if (isOneShot(content)) return gather(content as AsyncIterable<Uint8Array>)
  if (isBlob(content)) return content instanceof Blob ? content : encodeWhole(content, headers)
  if (!isForm(content)) return content
  // Only the runtime knows its form's boundary, and how to read a file that React Native names by `uri`.
  headers.delete('content-type')
  return content instanceof FormData ? content : encodeWhole(content, headers)
}

/** Sends with no help from web streams: through `fetch` if one is given, and otherwise through XMLHttpRequest. */
async function sendWhole(ctx: Context, fetch: Fetch): Promise<HttpResponse> {
  const { request, options } = ctx
  const obstacle = obstacleTo(ctx, fetch)
  if (obstacle) throw new InvalidRequestError(obstacle, { request })
  const headers = new HttpHeaders(request.headers)
  const body = (await wholeBody(ctx, headers)) as BodyInit | undefined
  if (body && (fetch || !options.onUploadProgress)) allowForUpload(ctx, body)
  const { method } = request
  const init = { ...options.fetchOptions, method, headers: [...headers], body } as RequestInit
  if (!fetch)
    return receive(ctx, (onOwnError) => sendByXhr(ctx, init, onOwnError, wantsLines(ctx) ? lineReader() : undefined))
  const redirect = (options.redirect ?? 'follow') === 'follow' ? 'follow' : 'manual'
  const send = fetch === globalThis.fetch ? globalFetch : fetch
  return receive(ctx, async () => withStream(await send(request.href, { ...init, redirect, signal: ctx.signal })))
}

/** As a stream, a body comes under the call's size limit and reports its progress. */
async function withStream(answer: Response): Promise<ResponseLike> {
  if (answer.body?.getReader) return answer
  const { status, statusText, headers, url, redirected, type } = answer
  const body = streamOf(new Uint8Array(await answer.arrayBuffer()))
  return { status, statusText, headers, url, redirected, type, body }
}
