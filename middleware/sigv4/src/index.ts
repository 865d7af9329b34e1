import type { Context, HttpResponse, Middleware, Next } from 'shallot-http'
import { type Key, KeySource } from './keys.js'
import { readSettings, type SigV4Options } from './options.js'
import { fixPayload, PAYLOAD_HASH } from './payload.js'
import { type Refusal, refusalIn } from './refusal.js'
import { sign } from './sign.js'

export type { SigV4Credentials, SigV4Options } from './options.js'

const PRESIGNED = /[?&]X-Amz-Signature=/i

/**
 * Signs each request with AWS Signature Version 4 as it leaves, retries and redirects included.
 *
 * @example
 * const bucket = createClient({ baseUrl }).use(sigv4({ service: 's3', region: 'eu-west-1', credentials }))
 */
export function sigv4(options: SigV4Options): Middleware {
  const settings = readSettings(options)
  const source = new KeySource(settings.credentials)
  /** By `ctx.state`, so that a call is signed with the key that its identity named. */
  const keysOfCalls = new WeakMap<object, Key>()
  /** How far the server's clock is ahead of ours. */
  let skew = 0
  const now = (): number => Date.now() + skew

  async function keyOf({ state }: Context): Promise<Key> {
    const held = keysOfCalls.get(state)
    const key = held && now() < held.expiresAt ? held : await source.get(now)
    keysOfCalls.set(state, key)
    return key
  }

  async function sendSigned(hop: Context, send: Next): Promise<HttpResponse> {
    hop.request.headers.set(PAYLOAD_HASH, await fixPayload(hop, settings.service))
    const mended = new Set<Refusal['cause']>()
    for (;;) {
      const key = await keyOf(hop)
      const signed = hop.fork()
      const signedSkew = skew
      await sign(signed.request, settings, key.reveal(), now())
      const response = await send(signed)

      const refusal = refusalIn(response, Date.now() + signedSkew)
      if (!refusal || mended.has(refusal.cause)) return response
      mended.add(refusal.cause)
      if (refusal.cause === 'clock') skew = refusal.serverTime - Date.now()
      else key.expiresAt = 0
      if (!hop.request.replayable) return response
      if (refusal.cause === 'key' && (await keyOf(hop)).identity === key.identity) return response
      hop.note(`signing again, since the server found fault with the ${refusal.cause}`)
      response.stream?.cancel().catch(() => {})
    }
  }

  const layer: Middleware = async function sigv4(ctx, next) {
    const origins = settings.origins ?? [homeOf(ctx)]
    let firstHref: string | undefined
    let isSteered = false
    const fork = ctx.fork()
    fork.onEachHop(async (hop, send) => {
      const { origin, href } = hop.request
      firstHref ??= href
      // A stranger who redirects back to us must not choose what is signed.
      const isOwn = origins.includes(origin) && (!isSteered || href === firstHref)
      if (isOwn && !PRESIGNED.test(href)) return sendSigned(hop, send)
      hop.note(isOwn ? 'not signed, since the URL is presigned' : 'not signed, since the call has left `origins`')
      const response = await send()
      isSteered ||= !isOwn && response.headers.has('location')
      return response
    })
    // Before the trip, so that a slow provider is not taken for a slow server.
    if (origins.includes(ctx.request.origin)) await keyOf(ctx)
    return next(fork)
  }
  layer.identity = async (ctx) => (await keyOf(ctx)).identity
  return layer
}

function homeOf({ request, options: { baseUrl } }: Context): string {
  return baseUrl === undefined ? request.origin : new URL(baseUrl, globalThis.location?.href ?? request.href).origin
}
