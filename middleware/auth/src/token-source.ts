import { type Context, HttpHeaders, InvalidRequestError } from 'shallot-http'

/** A token, or `null` or `undefined` to send no header. */
export type Token = string | null | undefined

/** The new token, `true` for a renewed cookie session, or `null`, `undefined` or `false` for a refusal. */
export type Refreshed = string | boolean | null | undefined

/** Something that keeps a token, such as `oauth2()`. Give it to `auth()` as `token`. */
export interface TokenSource {
  /** The token for this call. It is read once per call; return it without a promise when you have it. */
  token(ctx: Context): Token | PromiseLike<Token>
  /**
   * Replaces a token that got a 401, like the `refresh` option. Each `auth()` calls it once per rejected token, so a
   * source that several clients share must join their calls by itself.
   */
  refresh?(rejectedToken: string, ctx: Context): Refreshed | PromiseLike<Refreshed>
}

// Registered, since a source may come from another copy of this package.
export const ALWAYS_HAS_TOKEN = Symbol.for('shallot-http.auth.alwaysHasToken')

/** Where `oauth2()` keeps the function that gives its token's type, if that is not a bearer token. */
export const TOKEN_TYPE = Symbol.for('shallot-http.auth.tokenType')

/** Marks a source's `token` as one that never gives `null`. A source that wraps it in its own function loses the mark. */
export function neverNull<Read extends TokenSource['token']>(read: Read): Read {
  return Object.defineProperty(read, ALWAYS_HAS_TOKEN, { value: true })
}

export const isPromise = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | undefined)?.then === 'function'

export function checkToken(token: unknown): string | undefined {
  if (token === null || token === undefined || token === '') return undefined
  if (typeof token === 'string') return token
  throw new InvalidRequestError(`auth(): \`token\` must give a string or null, not this ${typeof token}`)
}

/** The token that `refresh` gave, or `undefined` for a refusal. */
export function checkRefreshed(result: unknown): string | undefined {
  if (!result) return undefined
  if (typeof result !== 'string') {
    throw new InvalidRequestError(`auth(): \`refresh\` must return the new token or null, not this ${typeof result}`)
  }
  // Refused now, since a token that no header can hold would fail every later call.
  new HttpHeaders().set('authorization', result)
  return result
}

/** The source behind a `token` that is a string or `null`, which stays replaced after a refresh. */
export function heldToken(first: string | null, refresh: TokenSource['refresh']): TokenSource {
  let held = first
  const token = first === null ? () => held : neverNull(() => held)
  if (!refresh) return { token }
  return {
    token,
    async refresh(rejectedToken, ctx) {
      if (held !== null && rejectedToken !== held) return held
      const renewed = checkRefreshed(await refresh(rejectedToken, ctx))
      held = renewed ?? held
      return renewed
    },
  }
}
