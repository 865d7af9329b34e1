import {
  type Caller,
  type Context,
  type HttpResponse,
  identify,
  type Middleware,
  type Next,
  type PinnedBody,
  pinBody,
  readOptions,
} from 'shallot-http'
import { Flight } from './flight.js'
import { FlightRegistry } from './flight-registry.js'
import { RequestKey } from './request-key.js'

/** What `dedupe()` takes. */
export interface DedupeOptions {
  /** Headers that differ between calls but not what is asked or by whom, beside `TRACING_HEADERS`. Default: none. */
  ignoreHeaders?: readonly string[]
}

/** What `dedupe()` adds to a call's options. */
export interface DedupeCallOptions {
  /** `false` gives this call a request of its own, which nobody joins. Default: `true`. */
  dedupe?: boolean
}

/**
 * Lets identical GET, HEAD and `readOnly` POST calls that overlap share one request. Each caller keeps its own signal
 * and deadline, and gets its own copy of the response.
 *
 * Calls must agree in their transport, `redirect`, `maxRedirects`, `maxResponseBytes`, `decompress`, `attemptTimeout`,
 * `idleTimeout` and every option of a layer, apart from its `perCallerOptions`. Plain data is compared by content, and
 * anything else by reference. `schema` and `responseType` may differ.
 *
 * A flight takes new calls only while its first caller is waiting. It runs until the latest deadline among its calls,
 * and is cancelled when the last of them leaves. A call that joins has `meta.shared`, or `shared` on its error, and
 * counts the flight's trips as its own. While a cache's Redis is down, only calls that start together share.
 *
 * @example
 * const api = createClient({ baseUrl }).use(dedupe())
 */
export function dedupe(options?: DedupeOptions): Middleware<DedupeCallOptions> {
  const settings = readOptions('dedupe', options, { ignoreHeaders: 'strings' }, {})
  const flights = new FlightRegistry()

  function share(ctx: Context, next: Next, caller: Caller, body: PinnedBody | undefined): Promise<HttpResponse> {
    const requestKey = new RequestKey(ctx, caller, body)
    const first = flights.firstTo(requestKey.href)
    if (!first) return new Flight(requestKey, flights, ctx, undefined).lead(next)
    const latest = flights.find(requestKey)
    const reason = latest?.whyClosedTo(ctx)
    if (latest && !reason) return latest.join(ctx, next)
    const difference = (): string => requestKey.differenceFrom(first.requestKey, settings.ignoreHeaders ?? [])
    ctx.note(reason ?? (() => `not shared: a request to this URL is out, but differs in ${difference()}`))
    return new Flight(requestKey, flights, ctx, latest).lead(next)
  }

  const layer: Middleware<DedupeCallOptions> = function dedupe(ctx, next) {
    const { request, options } = ctx
    const { method, origin } = request
    // Also after a failure: a write that got no answer may still have been carried out.
    if (!request.readOnly) return next().finally(() => flights.noteWrite(origin))
    if (method !== 'GET' && method !== 'HEAD' && method !== 'POST') return next()
    if (options.dedupe !== undefined) readOptions('dedupe', { dedupe: options.dedupe }, { dedupe: 'boolean' }, {})
    if (options.dedupe === false) return alone(ctx, next, "not shared: the call's `dedupe` option is false")
    // A stream has one reader, and progress is reported to one caller.
    if (request.streaming) return alone(ctx, next, 'not shared: a streamed response has one reader')
    if (options.onDownloadProgress) return alone(ctx, next, 'not shared: the call has `onDownloadProgress`')

    const body = method === 'POST' ? pinBody(ctx) : undefined
    if (method === 'POST' && !body) return alone(ctx, next, 'not shared: this kind of body cannot be compared')

    const caller = identify(ctx, settings)
    return caller instanceof Promise
      ? caller.then((known) => share(ctx, next, known, body))
      : share(ctx, next, caller, body)
  }
  // It answers by itself, but only with what the same caller would have been sent.
  layer.identity = () => undefined
  layer.perCallerOptions = ['dedupe']
  return layer
}

function alone(ctx: Context, next: Next, reason: string): Promise<HttpResponse> {
  ctx.note(reason)
  return next()
}
