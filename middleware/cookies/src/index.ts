import { type Context, type HttpResponse, type Middleware, type Next, readOptions } from 'shallot-http'
import { type CookieJarLike, checkJar, keepCookies, readCookies } from './jar.js'
import { mergeCookies } from './merge.js'
import { type Session, sessionsOf } from './sessions.js'

export type { CookieJarLike } from './jar.js'

/** What `cookies()` adds to a call's options. */
export interface CookiesCallOptions {
  /** `false` neither sends the jar's cookies nor keeps new ones. Default: `true`. */
  cookies?: boolean
}

/** What one call knows of the jar. */
interface CookieState {
  /** Read once, so that `auth()` knows a late 401 for one of the session that it has already renewed. */
  session?: Session
  isRedirected?: boolean
}

/**
 * Sends a jar's cookies and keeps those that come back, on every hop of a redirect too.
 *
 * It is for runtimes other than browsers, which hide `Set-Cookie` and use their own jar. A `Set-Cookie` that is
 * malformed, or is for another domain, is skipped. Calls with different cookies, such as those scoped to a path, do not
 * share a refresh of `auth()`.
 *
 * @example
 * const api = createClient({ baseUrl }).use(cookies(new CookieJar()))
 */
export function cookies(jar: CookieJarLike): Middleware<CookiesCallOptions> {
  checkJar(jar)
  const sessions = sessionsOf(jar)
  const slot = Symbol('cookies')

  function cookieStateOf({ state }: Context): CookieState {
    state[slot] ??= {}
    return state[slot] as CookieState
  }

  function sessionOf(ctx: Context, stored: string): Session {
    const cookieState = cookieStateOf(ctx)
    cookieState.session ??= sessions.open(ctx.request.href, ctx.request.origin, stored)
    return cookieState.session
  }

  function send(hop: Context, next: Next, stored: string): Promise<HttpResponse> {
    const { href, headers } = hop.request
    const cookieState = cookieStateOf(hop)
    const session = sessionOf(hop, stored)
    // A cache may file the answer under the session, yet it is for other cookies. A redirect's target has its own.
    if (stored !== session.cookies && (href === session.href || !cookieState.isRedirected)) sessions.retire(session)
    if (stored) headers.set('cookie', mergeCookies(headers.get('cookie'), stored))
    hop.note(stored ? () => `sending ${count(stored.split('; '))} from the jar` : 'the jar has no cookie for this URL')
    return next().then((response) => {
      if (response.status >= 300 && response.headers.has('location')) cookieState.isRedirected = true
      return response.headers.has('set-cookie') ? keep(hop, response, href, session) : response
    })
  }

  async function keep(hop: Context, response: HttpResponse, href: string, session: Session): Promise<HttpResponse> {
    const lines = response.headers.getSetCookie()
    await keepCookies(jar, lines, href)
    hop.note(() => `gave ${count(lines)} to the jar, which keeps those that are valid for this URL`)
    // A cache drops `Set-Cookie`, so a jar that was emptied must not get this answer from there.
    if ((await readCookies(jar, session.href)) !== session.cookies) sessions.retire(session)
    return response
  }

  function cookiesOnHop(hop: Context, next: Next): HttpResponse | Promise<HttpResponse> {
    return withCookies(hop, (stored) => send(hop, next, stored))
  }

  function withCookies<T>(ctx: Context, use: (stored: string) => T | Promise<T>): T | Promise<T> {
    const stored = readCookies(jar, ctx.request.href)
    return typeof stored === 'string' ? use(stored) : stored.then(use)
  }

  const layer: Middleware<CookiesCallOptions> = function cookies(ctx, next) {
    if (isOff(ctx)) return next()
    // On a fork, or a layer further out that calls `next` again would add the hop layer twice.
    const fork = ctx.fork()
    fork.onEachHop(cookiesOnHop)
    return next(fork)
  }
  layer.identity = (ctx) => {
    if (isOff(ctx)) return undefined
    return cookieStateOf(ctx).session?.identity ?? withCookies(ctx, (stored) => sessionOf(ctx, stored).identity)
  }
  layer.perCallerOptions = ['cookies']
  return layer
}

const count = ({ length }: readonly string[]): string => (length === 1 ? '1 cookie' : `${length} cookies`)

function isOff({ options: { cookies } }: Context<CookiesCallOptions>): boolean {
  return cookies !== undefined && !readOptions('cookies', { cookies }, { cookies: 'boolean' }, {}).cookies
}
