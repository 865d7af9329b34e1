import { InvalidRequestError, RedirectError } from '../../errors/request.js'
import { type SerializedBody, serializeBody } from '../../message/body.js'
import { inPieces, toWebStream } from '../../message/bytes.js'
import { ignore } from '../../message/callbacks.js'
import { HttpHeaders } from '../../message/headers.js'
import { HttpResponse } from '../../message/response.js'
import { readOptions } from '../../options/read-options.js'
import { globalFetch } from '../../pipeline/global-fetch.js'
import type { Context, Transport } from '../../pipeline/types.js'
import { watchStream } from '../../pipeline/watch-stream.js'
import { isRedirect } from '../../trip/redirect.js'
import { allowForUpload, withUploadProgress } from '../upload-progress.js'
import { failureOf } from './failure.js'
import { type ResponseLike, sendByXhr, wantsXhr } from './xhr.js'

/** The options of `fetchTransport`. */
export interface FetchTransportOptions {
  /** The `fetch` to call. Default: the global one, looked up at each call, so that mocks and frameworks see it. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>
}

/** Calls that a mock of `fetch` took from the undici transport. They are refused only if the answer is coded. */
export const mockedCalls: WeakSet<Context> = /* @__PURE__ */ new WeakSet()

/** The default transport in browsers, workers, Bun, Deno and Next.js. On Node, it lets MSW and nock see requests. */
export function fetchTransport(options?: FetchTransportOptions): Transport {
  return transportOver(readOptions('fetchTransport', options, { fetch: 'function' }, {}).fetch)
}

type Content = SerializedBody['content']

/** The transport over a `fetch` of its `own`, or the global one. `adapt` has the last word on what a body is sent as. */
export function transportOver(
  own: FetchTransportOptions['fetch'],
  adapt?: (ctx: Context, content: Content, headers: HttpHeaders) => Promise<Content>,
): Transport {
  const transport: Transport = async (ctx) => {
    const { request, options } = ctx
    const { method } = request
    // Only Bun's `fetch` has such a switch.
    if (options.decompress === false && !('Bun' in globalThis) && !mockedCalls.has(ctx)) {
      throw new InvalidRequestError('fetch cannot do `decompress: false`', { request })
    }
    const headers = new HttpHeaders(request.headers)
    // A browser hides a redirect from a caller that wants to follow it by itself.
    const isBrowser = !!globalThis.location?.href
    const redirect = isBrowser && (options.redirect ?? 'follow') === 'follow' ? 'follow' : 'manual'

    let { content, contentType } = serializeBody(ctx) ?? {}
    if (contentType && !headers.has('content-type')) headers.set('content-type', contentType)
    // Only fetch knows a form's boundary.
    if (!contentType && Object(content).append) headers.delete('content-type')
    if (adapt && content) content = await adapt(ctx, content, headers)
    const isStream = isChunks(content)
    const needsXhr = content && !isStream && !own && wantsXhr(options)
    if (isStream && isBrowser && !own && !canStreamTo(request.href)) {
      throw new InvalidRequestError('this browser cannot stream a body to this URL. Pass a Blob or a File', { request })
    }

    if (content && !isStream && options.onUploadProgress && !isBrowser && !needsXhr) {
      const encoded = new Response(content as BodyInit)
      const type = encoded.headers.get('content-type')
      if (type && !headers.has('content-type')) headers.set('content-type', type)
      const blob = await encoded.blob()
      headers.set('content-length', String(blob.size))
      content = inPieces([blob])
    }
    if (content && !isChunks(content) && !needsXhr) allowForUpload(ctx, content)

    const { cache } = options as { cache?: unknown }
    const init = {
      // A mode that is meant to get past `cache()` must get past the browser's own cache too.
      ...(isBrowser && /^(no-|reload)/.test(String(cache)) && { cache }),
      ...options.fetchOptions,
      method,
      headers: [...headers],
      body: content,
      redirect,
      signal: ctx.signal,
      duplex: 'half',
    } as RequestInit
    if (options.decompress === false) Object.assign(init, { decompress: false })
    const send = (onOwnError: (error: unknown) => void): Promise<ResponseLike> => {
      if (needsXhr) return sendByXhr(ctx, init, onOwnError)
      const total = Number(headers.get('content-length')) || undefined
      if (isChunks(content)) {
        // A stall ends this request, and leaves the call alive for another try.
        const controller = new AbortController()
        const fail = (error: unknown): void => {
          onOwnError(error)
          controller.abort(error)
        }
        ctx.onAbort((reason) => controller.abort(reason))
        init.signal = controller.signal
        init.body = toWebStream(withUploadProgress(ctx, content, total, fail))
      }
      // Unbound, since workerd and browsers refuse a `fetch` that is called as a method of anything else.
      return (own ?? globalFetch)(request.href, init)
    }
    return receive(ctx, send, redirect === 'manual')
  }
  if (!own) transport.identity = 'fetch'
  return transport
}

const isChunks = (content: unknown): content is AsyncIterable<Uint8Array> => Symbol.asyncIterator in Object(content)

/** Browsers stream only over HTTP/2 and later, so never to `http:`. One that cannot would send a stream's name as text. */
function canStreamTo(href: string): boolean {
  const init = { method: 'POST', body: new ReadableStream(), duplex: 'half' }
  return href.startsWith('https:') && !new Request(href, init).headers.has('content-type')
}

/** Node's `fetch` learned zstd with undici 7.11, and passes it on before that. */
const lacksZstd = (): boolean => /^(6|7\.(\d|10))\./.test(Object(globalThis).process?.versions?.undici)

/** Whether `fetch` has undone these codings. */
function isDecoded(codings: string): boolean {
  if (/zstd/i.test(codings) && lacksZstd()) return false
  return /^(\s*((x-)?gzip|deflate|br|zstd)\s*,)+$/i.test(`${codings},`)
}

/** Runs `send`, and gives its answer as a response. `onOwnError` hears of a failure in the caller's stream or callback. */
export async function receive(
  ctx: Context,
  send: (onOwnError: (error: unknown) => void) => Promise<ResponseLike>,
  mayBeUnsent = false,
): Promise<HttpResponse> {
  const { request, options } = ctx
  let own: { error: unknown } | undefined
  const fail = (error: unknown, ifUnsent?: boolean): unknown => (own ? own.error : failureOf(ctx, error, ifUnsent))
  let answer: ResponseLike
  ctx.hop?.sending()
  try {
    answer = await send((error) => (own = { error }))
  } catch (error) {
    throw fail(error, mayBeUnsent)
  }
  const { status, statusText, redirected, body } = answer
  if (status === 0) {
    throw answer.type === 'opaque'
      ? new InvalidRequestError("a browser hides the response to `mode: 'no-cors'`", { request })
      : new RedirectError("a browser hides a redirect that it does not follow. Set `redirect: 'follow'`", { request })
  }
  ctx.hop?.receiving(status)
  const response = new HttpResponse({ status, statusText, headers: answer.headers, redirected })
  const { headers } = response
  if (redirected) response.url = answer.url
  if (request.method === 'HEAD' || (isRedirect(response) && options.redirect !== 'manual')) body?.cancel().catch(ignore)
  else if (body) {
    if (isDecoded(headers.get('content-encoding') ?? '') && options.decompress !== false) {
      headers.delete('content-encoding')
      headers.delete('content-length')
    }
    response.stream = watchStream(body, ctx, { explain: fail })
  }
  // A `fetch` that is built on XMLHttpRequest has no streams.
  else if (body === undefined && answer.arrayBuffer) response.content = new Uint8Array(await answer.arrayBuffer())
  return response
}
