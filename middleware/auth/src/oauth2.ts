import { InvalidRequestError, readOptions, ShallotError, type Transport } from 'shallot-http'
import { originOf } from './origins.js'
import { pauseAfter, renewalTime } from './pacing.js'
import { type OAuth2Tokens, tokenEndpoint } from './token-endpoint.js'
import { isRefusal, type TokenSource } from './token-source.js'

/** The options of `oauth2()`. */
export interface OAuth2Options {
  /** The token endpoint. Required. */
  tokenUrl: string | URL
  /** The client's id. Required. */
  clientId: string
  /** The client's secret. Default: none, which needs a `refreshToken`. */
  clientSecret?: string
  /** Where the id and secret go: in a Basic header, or in the form. Default: `'basic'`. */
  clientAuth?: 'basic' | 'body'
  /** The scopes to ask for. Default: the server's. */
  scope?: string | readonly string[]
  /** More fields for the form, such as `audience` or `resource`. Default: none. */
  params?: Readonly<Record<string, string>>
  /** The first refresh token; each that the server rotates in replaces it. Default: none, for client credentials. */
  refreshToken?: string
  /** Gets each new set of tokens, to save the refresh token. It is awaited, and its error is passed on. Default: none. */
  onTokens?: (tokens: OAuth2Tokens) => unknown
  /** The transport to the token endpoint, for a private CA, a proxy or a test. Default: the runtime's. */
  transport?: Transport
}

const isString = (value: unknown): value is string => typeof value === 'string'
const TEXT = { accepts: (value: unknown) => isString(value) && value !== '', expected: 'a string that is not empty' }
const RULES = {
  tokenUrl: {
    accepts: (value: unknown) =>
      (isString(value) || value instanceof URL) && !!originOf(String(value), globalThis.location?.href),
    expected: 'an http(s) URL',
  },
  clientId: TEXT,
  clientSecret: TEXT,
  clientAuth: ['basic', 'body'],
  scope: { accepts: (value: unknown) => [value].flat().every(isString), expected: 'a string or an array of strings' },
  params: {
    accepts: (value: unknown) => typeof value === 'object' && value !== null && Object.values(value).every(isString),
    expected: 'an object of strings',
  },
  refreshToken: TEXT,
  onTokens: 'function',
  transport: 'function',
} as const

/**
 * A token source for OAuth 2's client credentials or refresh token grant. It renews shortly before expiry, one request
 * at a time, so several clients can share one.
 *
 * @example
 * const api = createClient({ baseUrl }).use(auth({ token: oauth2({ tokenUrl, clientId, clientSecret }) }))
 */
export function oauth2(given: OAuth2Options): { token(): string | Promise<string> } & Required<TokenSource> {
  const options = readOptions('oauth2', given, RULES, {})
  const missing = (['tokenUrl', 'clientId'] as const).find((name) => options[name] === undefined)
  if (missing) throw new InvalidRequestError(`oauth2() needs a \`${missing}\``)
  if (!options.clientSecret && !options.refreshToken) {
    throw new InvalidRequestError('oauth2() needs a `clientSecret` or a `refreshToken`')
  }

  // All state is in this closure, where printing the source cannot find it.
  const requestTokens = tokenEndpoint(options)
  let { refreshToken } = options
  let held: { token: string; renewAt: number; expiresAt: number } | undefined
  let failure: { error: unknown; count: number; until: number } | undefined
  let pending: Promise<string> | undefined

  const isPaused = (): boolean => failure !== undefined && Date.now() < failure.until

  function renew(): Promise<string> {
    if (isPaused()) return Promise.reject(failure?.error)
    pending ??= requestTokens(refreshToken).then(accept, fail)
    return pending
  }

  async function accept(tokens: OAuth2Tokens): Promise<string> {
    const { accessToken: token, expiresAt = Infinity } = tokens
    held = { token, expiresAt, renewAt: renewalTime(expiresAt, Date.now()) }
    refreshToken = tokens.refreshToken
    pending = failure = undefined
    try {
      await options.onTokens?.(tokens)
    } catch (cause) {
      // A 4xx from wherever the tokens are saved must not pass for the token endpoint's refusal.
      throw isRefusal(cause) ? new ShallotError('the `onTokens` of oauth2() failed', { cause }) : cause
    }
    return token
  }

  function fail(error: unknown): never {
    const count = (failure?.count ?? 0) + 1
    failure = { error, count, until: Date.now() + pauseAfter(error, count) }
    pending = undefined
    throw error
  }

  return {
    token() {
      const last = held
      if (!last) return renew()
      const now = Date.now()
      if (now < last.renewAt || (now < last.expiresAt && (pending || isPaused()))) return last.token
      return renew().catch((error: unknown) => {
        // After a refusal the API has the last word: its 401 reaches every caller, and ends the session.
        if (error === failure?.error && (Date.now() < last.expiresAt || isRefusal(error))) return last.token
        throw error
      })
    },

    refresh(rejectedToken) {
      // Another client has replaced it already.
      if (held && held.token !== rejectedToken && Date.now() < held.expiresAt) return held.token
      return renew()
    },
  }
}
