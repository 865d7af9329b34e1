import { type Context, InvalidRequestError, readOptions } from 'shallot-http'
import { basicCredentials } from './basic.js'
import { IS_EXPIRED, type IsExpired } from './expiry.js'
import { originOf } from './origins.js'
import {
  ALWAYS_HAS_TOKEN,
  heldToken,
  type Refreshed,
  TOKEN_TYPE,
  type Token,
  type TokenSource,
} from './token-source.js'

/** What `onExpired` is told. */
export interface ExpiredEvent {
  /** The token that was rejected. `undefined` for a cookie session, or when none could be had. */
  token: string | undefined
  /** The call that found the session ended. */
  ctx: Context
}

/** The options of `auth()`. */
export interface AuthOptions {
  /**
   * A token or API key, a function that gives this call's (`null` sends no header), or a token source such as
   * `oauth2()`. Default: none, which with `refresh` or `onExpired` means a cookie session.
   */
  token?: string | null | ((ctx: Context) => Token | PromiseLike<Token>) | TokenSource
  /**
   * Runs on a 401, once per rejected token, and returns the new one. In a cookie session `rejectedToken` is `''` and it
   * returns `true`. `null`, `undefined`, `false` or a thrown 4xx (but 408 and 429) is a refusal; any other error is
   * passed on. No caller's abort reaches its `ctx`. A call that it makes through the same client passes
   * `{ auth: false }`. It may take 30 s, or the call's `timeout` if that is longer. For the next 60 s, the new token
   * is sent wherever `token` still gives the old one, and a token whose refresh was refused is not refreshed again.
   * Default: the token source's, or none.
   */
  refresh?: (rejectedToken: string, ctx: Context) => Refreshed | PromiseLike<Refreshed>
  /**
   * When `token` gives none, as after a page's reload, calls first share one `refresh`, with `''` as `rejectedToken`.
   * If that is refused, they go without a token, and for 60 s only a 401 brings another try. The first 401 that stands
   * runs `onExpired`. Leave it off on a server, where no token means an anonymous caller. Default: `false`.
   */
  refreshIfMissing?: boolean
  /**
   * The name of a Web Lock, under which a browser's tabs take turns to run `refresh`. A tab whose `token` gives a new
   * token by its turn uses that instead. It does nothing where there are no Web Locks. Default: none.
   */
  lock?: string
  /** Runs once when a session ends: the refresh was refused, or the replay got 401 too. Not awaited. Default: none. */
  onExpired?: (event: ExpiredEvent) => unknown
  /**
   * Whether this answer means that the token is spent, for an API that says so with a 419, a 403 or a 200. `undefined`
   * leaves it to the default, and an error fails the call. No cache stores such an answer. A POST or PATCH that got a
   * 200 is replayed only with an `Idempotency-Key`. Default: any 401 but one whose `error` is `insufficient_scope` or
   * `insufficient_user_authentication`.
   */
  isExpired?: IsExpired
  /** The header to set. A value that the request already has is kept, and never refreshed. Default: `'authorization'`. */
  header?: string
  /** The word before the token; `''` for none. Default: `'Bearer'` in `authorization`, none in any other header. */
  scheme?: string
  /** The only origins that get the credentials. Default: the `baseUrl`'s, or without one the called URL's. */
  origins?: readonly string[]
  /** The user name for Basic authentication, in place of `token`. Default: none. */
  username?: string
  /** The password for Basic authentication. Default: `''`. */
  password?: string
}

/** What `auth()` adds to a call's options. */
export interface AuthCallOptions {
  /**
   * `false` sends no credentials and refreshes nothing. `{ token }` sends that token, which is refreshed only if the
   * `token` of `auth()` is a function. Default: `true`.
   */
  auth?: boolean | { token: string | null }
}

export interface Settings {
  /** Absent for a cookie session. */
  readonly source: TokenSource | undefined
  readonly refresh: AuthOptions['refresh']
  readonly refreshIfMissing: boolean
  readonly lock: string | undefined
  readonly onExpired: AuthOptions['onExpired']
  readonly isExpired: IsExpired | undefined
  /** Whether `refresh` is written for many users. One that is not would answer anybody's token with its own. */
  readonly isPerUser: boolean
  /** Whether the source is known never to give `null`. A user's function or source may. */
  readonly alwaysHasToken: boolean
  readonly header: string
  readonly prefix: string
  /** Gives the token's type if that is not Bearer. Absent if the user has chosen how tokens are sent. */
  readonly unfitType: (() => string | undefined) | undefined
  readonly origins: readonly string[] | undefined
}

type MarkedSource = TokenSource & { [IS_EXPIRED]?: IsExpired; [TOKEN_TYPE]?: Settings['unfitType'] }

const WORD = /^[\w!#$%&'*+.^`|~-]+$/
const isWord = (value: unknown): boolean => typeof value === 'string' && WORD.test(value)
const isText = (value: unknown): boolean => typeof value === 'string' && value !== ''

const RULES = {
  token: {
    accepts: (value: unknown) =>
      value === null || isText(value) || [typeof value, typeof (value as TokenSource).token].includes('function'),
    expected: 'a string that is not empty, a function, or a token source',
  },
  refresh: 'function',
  refreshIfMissing: 'boolean',
  lock: {
    accepts: (value: unknown) => typeof value === 'string' && /^[^-]/.test(value),
    expected: "a name that does not start with '-'",
  },
  onExpired: 'function',
  isExpired: 'function',
  header: { accepts: isWord, expected: "a header's name" },
  scheme: { accepts: (value: unknown) => value === '' || isWord(value), expected: "one word, or ''" },
  origins: {
    accepts: (value: unknown) => Array.isArray(value) && value.every((url) => isText(url) && originOf(url)),
    expected: "an array of origins such as 'https://api.example.com'",
  },
  username: {
    accepts: (value: unknown) => typeof value === 'string' && !value.includes(':'),
    expected: 'a string without a colon',
  },
  password: 'string',
} as const

const CALL_RULES = {
  token: {
    accepts: (value: unknown) => value === null || isText(value),
    expected: 'a string that is not empty, or null',
  },
}

export function readSettings(given: AuthOptions): Settings {
  const options = withSourceWhole(readOptions('auth', given, RULES, { header: 'authorization' }), given)
  const problem = problemWith(options) ?? problemWithRefreshing(options)
  if (problem) throw new InvalidRequestError(`auth() ${problem}`)

  const header = options.header.toLowerCase()
  const scheme =
    options.scheme ?? (options.username !== undefined ? 'Basic' : header === 'authorization' ? 'Bearer' : '')
  const source: MarkedSource | undefined = sourceOf(options)
  return {
    source,
    refresh: source?.refresh?.bind(source) ?? options.refresh,
    refreshIfMissing: options.refreshIfMissing ?? false,
    lock: options.lock,
    onExpired: options.onExpired,
    isExpired: either(options.isExpired, source?.[IS_EXPIRED]),
    isPerUser: typeof options.token === 'function',
    alwaysHasToken: source !== undefined && ALWAYS_HAS_TOKEN in source.token,
    header,
    prefix: scheme && `${scheme} `,
    unfitType: scheme && options.scheme === undefined ? source?.[TOKEN_TYPE] : undefined,
    origins: options.origins?.map((url) => originOf(url) as string),
  }
}

/**
 * What `oauth2()` returns has the shape of these options. Read as those, its `refresh` would count as one written for
 * many users, and would answer a caller's own rejected token with the application's.
 */
function withSourceWhole<Options extends AuthOptions>(options: Options, given: AuthOptions): Options {
  const isSource = typeof options.token === 'function' && ALWAYS_HAS_TOKEN in options.token && options.refresh
  return isSource ? { ...options, token: given as TokenSource, refresh: undefined } : options
}

function either(first: IsExpired | undefined, second: IsExpired | undefined): IsExpired | undefined {
  return first && second ? async (question) => (await first(question)) ?? second(question) : (first ?? second)
}

/** The token of `{ auth: { token } }`. A missing one is refused, or the call would go out as somebody else. */
export function readCallToken(override: { token: string | null }): string | null {
  const { token } = readOptions('auth', override, CALL_RULES, {})
  if (token === undefined) throw new InvalidRequestError("The call's `auth` has no `token`. To send none, pass `false`")
  return token
}

function problemWith({ token, refresh, onExpired, username, password }: AuthOptions): string | undefined {
  if (username !== undefined) {
    return token !== undefined || refresh ? 'takes `username` without `token` or `refresh`' : undefined
  }
  if (password !== undefined) return 'has a `password` but no `username`'
  if (token === undefined && !refresh && !onExpired) {
    return 'needs a `token`, a `username`, or `refresh` for a cookie session. Is an environment variable unset?'
  }
  if (typeof token === 'object' && token?.refresh && refresh) return 'takes no `refresh` with a source that has its own'
  return undefined
}

function problemWithRefreshing({ token, refresh, refreshIfMissing, lock }: AuthOptions): string | undefined {
  const source = typeof token === 'object' ? token : undefined
  if (!refresh && !source?.refresh && (refreshIfMissing || lock)) {
    return `has \`${lock ? 'lock' : 'refreshIfMissing'}\`, but no \`refresh\``
  }
  if (refreshIfMissing && token === undefined) return 'has `refreshIfMissing`, but no `token` that could be missing'
  // Its renewals ahead of time would get round the lock.
  if (lock && source && TOKEN_TYPE in source) return 'takes no `lock` with oauth2(). Give that a `store` with a `lock`'
  return undefined
}

function sourceOf({ token, refresh, username, password = '' }: AuthOptions): TokenSource | undefined {
  if (username !== undefined) return heldToken(basicCredentials(username, password), undefined)
  if (typeof token === 'string' || token === null) return heldToken(token, refresh)
  return typeof token === 'function' ? { token } : token
}
