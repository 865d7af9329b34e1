import { InvalidRequestError, readOptions, type Transport } from 'shallot-http'
import { type ExpiryQuestion, IS_EXPIRED, type IsExpired } from './expiry.js'
import { Grant } from './grant.js'
import { originOf } from './origins.js'
import { areParams, standAlone } from './token-form.js'
import type { OAuth2Tokens } from './token-request.js'
import { neverNull, TOKEN_TYPE, type TokenSource } from './token-source.js'
import type { OAuth2Store } from './token-store.js'

/** The options of `oauth2()`. */
export interface OAuth2Init {
  /**
   * The token endpoint. A request to it may take 15 s, and follows no redirect. It is left alone for 60 s after a
   * refusal, for a `Retry-After` of up to 60 s, and for 250 ms to 10 s from the fourth failure in a row. Required.
   */
  tokenUrl: string | URL
  /** The client's id. Required. */
  clientId: string
  /** The client's secret. Default: none, which needs a `refreshToken`, a `store` or `params` that sign in. */
  clientSecret?: string
  /**
   * Where the id and secret go: form-encoded in a Basic header as the standard asks, in that header as they are
   * (`'basic-raw'`), or in the form. Default: `'basic'`.
   */
  clientAuth?: 'basic' | 'basic-raw' | 'body'
  /** The scopes to ask for. Default: the server's. */
  scope?: string | readonly string[]
  /**
   * More fields for the form, such as `audience`, or a function that has 5 s to give them for each request. A
   * `grant_type` here signs in, and the refresh token that it brings renews. If that is refused, a grant that works more
   * than once, such as a password, signs in again. Default: none.
   */
  params?: Readonly<Record<string, string>> | (() => Record<string, string> | PromiseLike<Record<string, string>>)
  /** The first refresh token; each that the server rotates in replaces it. Default: none, for client credentials. */
  refreshToken?: string
  /**
   * Gets each new set of tokens, to save the refresh token. Calls that wait for the tokens wait for it too, and get its
   * error. In an early renewal the error is logged. Default: none.
   */
  onTokens?: (tokens: OAuth2Tokens) => unknown
  /** Shares the tokens between processes or tabs. What it holds wins over `refreshToken` and a code. Default: none. */
  store?: OAuth2Store
  /** The `isExpired` of every `auth()` that uses this source, asked if its own gives `undefined`. Default: none. */
  isExpired?: IsExpired
  /**
   * Whether an answer without a token ends the session. `response.data` is its body if that is JSON, and `undefined`
   * leaves it to the default. Default: a 401 or an error code of RFC 6749, 5.2 does at once. Any other 400, or a 200
   * with an `error`, does if it comes twice in a row, unless it has a standard code such as `temporarily_unavailable`.
   */
  isRefusal?: (question: Pick<ExpiryQuestion, 'response'>) => ReturnType<IsExpired>
  /** The transport to the token endpoint, for a private CA, a proxy or a test. Default: the runtime's. */
  transport?: Transport
}

/** Options for `oauth2()` with `params` as plain fields. Programs read from this type, so it does not get wider. */
export interface OAuth2Options extends OAuth2Init {
  /** Where the id and secret go: in a Basic header, or in the form. Default: `'basic'`. */
  clientAuth?: 'basic' | 'body'
  /** More fields for the form, such as `audience`. Default: none. */
  params?: Readonly<Record<string, string>>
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
  clientAuth: ['basic', 'basic-raw', 'body'],
  scope: { accepts: (value: unknown) => [value].flat().every(isString), expected: 'a string or an array of strings' },
  params: {
    accepts: (value: unknown) => typeof value === 'function' || areParams(value),
    expected: 'an object of strings, or a function that gives one',
  },
  refreshToken: TEXT,
  onTokens: 'function',
  store: {
    accepts: (value: unknown) => {
      const { load, save, lock = load } = Object(value)
      return [load, save, lock].every((method) => typeof method === 'function')
    },
    expected: 'an object with the methods load, save and optionally lock',
  },
  isExpired: 'function',
  isRefusal: 'function',
  transport: 'function',
} as const

/**
 * A token source for OAuth 2, which several clients can share. It renews one request at a time. A call in the token's
 * last minute, or in the second half of a shorter life than two, starts a renewal and does not wait for it.
 *
 * @example
 * const api = createClient({ baseUrl }).use(auth({ token: oauth2({ tokenUrl, clientId, clientSecret }) }))
 */
export function oauth2(given: OAuth2Init): { token(): string | Promise<string> } & Required<TokenSource> {
  const options = readOptions('oauth2', given, RULES, {})
  const missing = (['tokenUrl', 'clientId'] as const).find((name) => options[name] === undefined)
  if (missing) throw new InvalidRequestError(`oauth2() needs a \`${missing}\``)
  const { params = {} } = options
  const hasOwnGrant = typeof params === 'function' || standAlone(params)
  if (!options.clientSecret && !options.refreshToken && !options.store && !hasOwnGrant) {
    throw new InvalidRequestError('oauth2() needs a `clientSecret` or a `refreshToken`, or a `store` that holds one')
  }
  if (options.clientAuth === 'basic-raw' && options.clientId.includes(':')) {
    throw new InvalidRequestError("oauth2(): with `clientAuth: 'basic-raw'`, the `clientId` cannot hold a colon")
  }

  const grant = new Grant(options)
  return {
    token: neverNull(() => grant.token()),
    refresh: (rejectedToken) => grant.refresh(rejectedToken),
    ...{ [TOKEN_TYPE]: () => grant.tokenType },
    ...(options.isExpired && { [IS_EXPIRED]: options.isExpired }),
  }
}
