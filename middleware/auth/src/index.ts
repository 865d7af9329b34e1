import type { Context, HttpResponse, Middleware, Next } from 'shallot-http'
import { AuthState, Credentials } from './credentials.js'
import { watchExpiry } from './expiry.js'
import { type AuthCallOptions, type AuthOptions, readSettings } from './options.js'
import { AuthCall, sendRenewable } from './replay.js'

export { type OAuth2Init, type OAuth2Options, oauth2 } from './oauth2.js'
export type { AuthCallOptions, AuthOptions, ExpiredEvent } from './options.js'
export type { OAuth2Tokens } from './token-request.js'
export type { TokenSource } from './token-source.js'
export type { OAuth2Store } from './token-store.js'

const NO_REFRESH = 'added the credentials; there is no `refresh`, so a 401 is final'
const OWN_TOKEN = 'added the credentials; a 401 is final, since the call has its own token or comes from `refresh`'

/**
 * Sends a token, an API key or a password. On a 401 it refreshes once, however many calls wait, and replays them.
 *
 * @example
 * const api = createClient({ baseUrl }).use(auth({ token: () => session.token, refresh: () => session.renew() }))
 */
export function auth(options: AuthOptions): Middleware<AuthCallOptions> {
  const state = new AuthState(readSettings(options))
  const isCookieSession = !state.settings.source
  const slot = Symbol('auth')

  function credentialsOf(ctx: Context<AuthCallOptions>): Credentials | undefined {
    if (ctx.options.auth === false) return undefined
    ctx.state[slot] ??= new Credentials(state, ctx)
    return ctx.state[slot] as Credentials
  }

  function send(ctx: Context, next: Next, credentials: Credentials, token: string | undefined): Promise<HttpResponse> {
    if (credentials.isRenewable && (token !== undefined || isCookieSession || credentials.missing)) {
      return sendRenewable(new AuthCall(state, credentials, ctx, next), token)
    }
    // Said beforehand, since a look at the answer would cost every call a promise.
    if (token !== undefined) ctx.note(state.settings.refresh ? OWN_TOKEN : NO_REFRESH)
    else if (!isCookieSession) ctx.note('added no credentials, since `token` gave none')
    credentials.sign(ctx, token)
    const { isExpired } = state.settings
    if (!isExpired) return next()
    // Nothing can be renewed, but the answer to a spent token must still stay out of caches.
    const fork = ctx.fork()
    watchExpiry(isExpired, ctx, fork)
    return next(fork)
  }

  const layer: Middleware<AuthCallOptions> = function auth(ctx, next) {
    const credentials = credentialsOf(ctx)
    if (!credentials) ctx.note("added no credentials, since the call's `auth` option is false")
    if (!credentials?.admit(ctx)) return next()
    const token = credentials.token(ctx)
    if (!(token instanceof Promise)) return send(ctx, next, credentials, token)
    ctx.note('waiting for `token`')
    return token.then((read) => send(ctx, next, credentials, read))
  }
  layer.identity = (ctx) => credentialsOf(ctx)?.identity(ctx)
  layer.perCallerOptions = ['auth']
  return layer
}
