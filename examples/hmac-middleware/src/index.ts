import { type Context, InvalidRequestError, type Middleware, readOptions } from 'shallot-http'
import { fixBody } from './body.js'
import { signatureOf } from './signature.js'

/** A key that the server knows too. */
export interface HmacKey {
  /** Names the key to the server. */
  keyId: string
  /** Signs requests, and is never sent. */
  secret: string
}

/** What `hmac()` adds to a call's options. */
export interface HmacCallOptions {
  /** Another key for this call, or `false` to send it unsigned. Default: the key given to `hmac()`. */
  hmac?: HmacKey | false
}

/** Signs each request, in the headers `x-key-id`, `x-timestamp` and `x-signature`. */
export function hmac(options: HmacKey): Middleware<HmacCallOptions> {
  const usual = readKey(options)
  const keyOf = ({ options: { hmac: own } }: Context<HmacCallOptions>): HmacKey | false =>
    own === undefined ? usual : own !== false && readKey(own)

  const layer: Middleware<HmacCallOptions> = function hmac(ctx, next) {
    const key = keyOf(ctx)
    if (!key) return next()
    const { origin } = ctx.request
    let firstHref: string | undefined
    let hasLeft = false
    // A signature holds for one URL and one moment, so each retry and each redirect needs its own.
    const fork = ctx.fork()
    fork.onEachHop(async (hop, send) => {
      firstHref ??= hop.request.href
      hasLeft ||= hop.request.origin !== origin
      // A stranger who redirects back to us must not choose what is signed. A retry starts at the first URL.
      if (hop.request.origin === origin && (!hasLeft || hop.request.href === firstHref)) await sign(hop, key)
      return send()
    })
    return next(fork)
  }
  // The secret counts too: a caller who knows only the id must not get that key's cached responses.
  layer.identity = (ctx) => JSON.stringify(keyOf(ctx))
  return layer
}

async function sign(hop: Context, { keyId, secret }: HmacKey): Promise<void> {
  const { method, url, headers } = hop.request
  const body = await fixBody(hop)
  const time = Math.floor(Date.now() / 1000)
  headers.set('x-key-id', keyId)
  headers.set('x-timestamp', String(time))
  headers.set('x-signature', await signatureOf({ method, url, time, body }, secret))
}

function readKey(given: HmacKey): HmacKey {
  const { keyId, secret } = readOptions('hmac', given, { keyId: 'string', secret: 'string' }, {})
  if (!keyId || !secret) throw new InvalidRequestError('hmac() needs a `keyId` and a `secret`')
  return { keyId, secret }
}
