// A slot belongs to a request on the wire, never to a call. So redirects and inner re-sends count, and a call that
// waits for a token refresh holds nothing that the refresh needs.

import { type Context, type HttpResponse, InvalidRequestError, type Middleware, type Next } from 'shallot-http'
import { readKey, withStatus } from 'shallot-http/kit'
import type { Permit } from './limiter.js'
import { LimiterRegistry } from './limiter-registry.js'
import { type LimitOptions, readSettings } from './options.js'
import { untilEnd } from './stream.js'

export { QueueFullError } from './error.js'
export type { LimitOptions } from './options.js'
export type { RateGrant, RateStore } from './store.js'
export type { Rate } from './window.js'

/** What `limit()` adds to a call's options. */
export interface LimitCallOptions {
  /** `false` sends this call at once, and does not count it. Default: `true`. */
  limit?: boolean
}

/**
 * Keeps requests within a concurrency and a rate. Calls that must wait go in order.
 *
 * Clients can share one `limit()`. If a client has two different ones, the first counts a request before it waits in
 * the second.
 *
 * @example
 * const api = createClient({ baseUrl }).use(limit({ concurrency: 4, rate: { calls: 10, per: 1000 } }))
 */
export function limit(options?: LimitOptions): Middleware<LimitCallOptions> {
  const settings = readSettings(options)
  const limiters = new LimiterRegistry(settings)
  /** The entry that counts each hop. A client may have this layer twice, and a hop must not wait for its own slot. */
  const counters = new WeakMap<Context, Context>()

  /** Runs the inner layers. The first request takes `firstPermit`, and any other waits for its own. */
  function enter(ctx: Context, next: Next, key: string, firstPermit: Permit): Promise<HttpResponse> {
    let kept: Permit | undefined = firstPermit
    // On a fork, so that an outer layer which calls `next` twice does not get the hop layer twice.
    const inner = ctx.fork()
    inner.onEachHop((hop, send) => {
      const hopKey = settings.key ? key : hop.request.origin
      const own = kept
      kept = undefined
      if ((counters.get(hop) ?? inner) !== inner) {
        own?.release()
        return send()
      }
      counters.set(hop, inner)
      if (own && hopKey === key) return occupy(hop, send, own)
      own?.release()
      const limiter = limiters.of(hopKey, hop)
      const permit = limiter.tryAcquire(hop)
      return permit ? occupy(hop, send, permit) : limiter.acquire(hop, true).then((permit) => occupy(hop, send, permit))
    })
    const answer = next(inner)
    if (!kept) return answer

    // An inner layer is busy, perhaps with a call that needs this very slot. It gets one tick to send.
    const giveBack = (): void => {
      clearTimeout(timer)
      kept?.release()
      kept = undefined
    }
    const timer = setTimeout(giveBack, 0)
    answer.then(giveBack, giveBack)
    return answer
  }

  function occupy(hop: Context, send: Next, permit: Permit): Promise<HttpResponse> {
    const isSent = !hop.aborted
    const answer = send()
    // Counted after the transport has it, so that a slow start cannot shorten the window.
    if (isSent) permit.spend()
    return answer.then(
      (response) => {
        // An error whose body stays open holds no slot, since its own retry may need that slot.
        if (response.stream && response.ok && settings.concurrency < Infinity)
          response.stream = untilEnd(response.stream, permit.release)
        else permit.release()
        return response
      },
      (error: unknown) => {
        permit.release()
        throw error
      },
    )
  }

  // A call first waits here, before its trip starts, where `attemptTimeout` does not run and it counts as unsent.
  const layer: Middleware<LimitCallOptions> = (ctx, next) => {
    if (!isLimited(ctx)) return next()
    const key = readKey('limit', ctx, settings.key)
    const limiter = limiters.of(key, ctx)
    const permit = limiter.tryAcquire(ctx)
    if (permit) return enter(ctx, next, key, permit)
    return limiter.acquire(ctx, false).then((permit) => enter(ctx, next, key, permit))
  }
  return withStatus('limit', () => limiters.status(), layer)
}

function isLimited({ options: { limit = true }, request }: Context<LimitCallOptions>): boolean {
  if (typeof limit === 'boolean') return limit
  throw new InvalidRequestError("a call's `limit` must be true or false. Give the limits to `limit()`", { request })
}
