import type { Dispatcher } from 'undici'
import { serializeInto } from '../../message/body.js'
import { type Fields, HttpHeaders } from '../../message/headers.js'
import type { Context } from '../../pipeline/types.js'
import { LARGEST_SENT_WHOLE, withUploadProgress } from '../upload-progress.js'
import { toChunks } from './body-parts.js'
import { ACCEPT_ENCODING } from './codings.js'
import { proxyAuthorization } from './connect/proxy.js'
import { addFetchHeaders } from './fetch-headers.js'

/** What undici is asked to send. */
export interface Dispatch extends Dispatcher.DispatchOptions {
  origin: string
  headers: string[]
  servername: undefined
}

/** These describe another connection, as when headers are copied from an incoming request. Ours is the transport's. */
const OF_CONNECTION = new Set([
  'expect',
  'http2-settings',
  'keep-alive',
  'proxy-connection',
  'transfer-encoding',
  'upgrade',
])

/** The request as undici takes it. `onBodyError` hears of a stall, or a failure in the caller's stream or callback. */
export function toDispatch(
  ctx: Context,
  onBodyError: (error: unknown) => void,
  largestWhole: number = LARGEST_SENT_WHOLE,
): Dispatch {
  const { request } = ctx
  const { href, origin } = request
  const { fields } = request.headers
  const headers = HttpHeaders.of(fields)
  for (let at = 0; at < fields.length; at += 2) {
    const name = fields[at] as string
    if (OF_CONNECTION.has(name)) headers.delete(name)
  }
  if (ctx.options.viaFetch) addFetchHeaders(ctx, headers)
  // Part of a compressed body cannot be decompressed.
  if (headers.has('range') && ctx.options.decompress !== false && headers.get('accept-encoding') === ACCEPT_ENCODING)
    headers.set('accept-encoding', 'identity')
  const body = request.body === undefined ? undefined : encode(ctx, headers, onBodyError, largestWhole)
  const isPlain = href.startsWith(origin) && !href.includes('#')

  return {
    origin,
    path: isPlain ? href.slice(origin.length) : request.url.pathname + request.url.search,
    method: request.method,
    headers: asSpelled(headers.fields, request.headers.spellings),
    body: body as never,
    // The core keeps time: undici's timers are coarse, and would cut a `timeout` above 300 s short.
    headersTimeout: 0,
    bodyTimeout: 0,
    // undici would read these from a polluted Object.prototype, and each changes what is sent.
    query: undefined,
    upgrade: undefined,
    servername: undefined,
  }
}

/** The request as a proxy that forwards it takes it. */
export function forwarded(request: Dispatch, proxy: URL): Dispatch {
  const headers = [...request.headers]
  const authorization = proxyAuthorization(proxy)
  if (authorization) headers.push('proxy-authorization', authorization)
  if (!headers.some((name, at) => at % 2 === 0 && name.toLowerCase() === 'host'))
    headers.push('host', new URL(request.origin).host)
  return { ...request, path: request.origin + request.path, headers }
}

/** Some servers match names by case, though HTTP says that they must not. */
function asSpelled(fields: Fields, spellings: HttpHeaders['spellings']): string[] {
  return spellings
    ? fields.map((field, at) => (at % 2 ? field : (spellings.get(field) ?? field)))
    : (fields as string[])
}

function encode(
  ctx: Context,
  headers: HttpHeaders,
  onError: (error: unknown) => void,
  largestWhole: number,
): string | Uint8Array | AsyncIterable<Uint8Array> | undefined {
  const content = serializeInto(headers, ctx)
  if (content === undefined) return undefined
  if (typeof content === 'string' || ArrayBuffer.isView(content)) {
    if (content.length <= (ctx.options.onUploadProgress ? 0 : largestWhole)) return content
  }
  const chunks = toChunks(content, headers, ctx.request)
  return withUploadProgress(ctx, chunks, Number(headers.get('content-length')) || undefined, onError)
}
