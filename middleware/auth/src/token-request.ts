// One request to the token endpoint, and the reading of its answer.
import { createClient, HttpError, HttpResponse, type Middleware, NetworkError, ParseError } from 'shallot-http'
import { whyNotResend } from 'shallot-http/kit'
import { consult, jsonOf } from './expiry.js'
import type { OAuth2Init } from './oauth2.js'
import { type Meaning, meaningOf, runHook } from './refusal.js'
import { basicOf, codeIn, type Params, redact } from './token-form.js'

// Well under a refresh's own limit, and under the time for which others wait for a store's lock.
const TIMEOUT_MS = 15_000
const MAX_RESPONSE_BYTES = 1024 * 1024
// The types that need a proof with each request. Servers have many names for a bearer token, so all others pass.
const NEEDS_PROOF = /^(dpop|mac|pop)$/i

/** What a token endpoint issued. */
export interface OAuth2Tokens {
  /** The new access token. */
  accessToken: string
  /** The refresh token to use next: a new one if the server rotated it. `undefined` for client credentials. */
  refreshToken: string | undefined
  /** When the access token expires, as `Date.now()` counts. `undefined` if the server did not say. */
  expiresAt: number | undefined
  /** The OpenID Connect ID token, if this answer had one. It has not been verified. */
  idToken?: string
  /** The scopes that were granted, separated by spaces, if this answer named them. */
  scope?: string
  /** Present only for a token that is not a bearer token, such as `'DPoP'`. */
  tokenType?: string
}

/** Why a request brought no tokens. */
export interface Failure {
  readonly error: unknown
  readonly meaning: Meaning
  /** Whether asking again may help, and cannot spend a code or a refresh token twice. */
  readonly mayAskAgain: boolean
}

const fieldsOf = (response: HttpResponse): Record<string, unknown> => Object(jsonOf(response))
const textOf = (value: unknown): string | undefined => (typeof value === 'string' && value ? value : undefined)

export async function requestTokens(options: OAuth2Init, form: Params): Promise<OAuth2Tokens | Failure> {
  const idempotent = !form.refresh_token && !codeIn(form)
  let meaning: Meaning = 'unrelated'
  let mayAskAgain = false

  const judge: Middleware = async function judge(ctx, next) {
    const response = await next().catch((error: unknown) => {
      mayAskAgain = error instanceof NetworkError && error.transient && !whyNotResend(ctx, error, { idempotent })
      throw error
    })
    const { ok, status, statusText, headers } = response
    const { access_token: accessToken, error: code } = fieldsOf(response)
    if (!ok || !accessToken) {
      const usual = meaningOf(status, code)
      const isRefusal = await runHook('isRefusal', () =>
        consult(response, (view) => options.isRefusal?.({ response: view })),
      )
      meaning = isRefusal ? 'refusal' : isRefusal === false ? 'unrelated' : usual
      const isSafe = status < 500 || !whyNotResend(ctx, response, { idempotent })
      mayAskAgain = !isRefusal && isSafe && (usual === 'unclear' || usual === 'temporary')
    }
    if (ok && (accessToken || (!code && meaning !== 'refusal'))) {
      // Left for `readTokens` to parse, since the client's own ParseError shows the start of the body.
      headers.set('content-type', 'text/plain')
      return response
    }
    const redacted = new HttpResponse({ status, statusText, headers, body: redact(response.text(), options, form) })
    if (!ok) return redacted
    const { request, url } = response
    throw new HttpError(Object.assign(redacted, { request, url, data: jsonOf(redacted) }))
  }

  const basic = basicOf(options)
  const client = createClient({
    transport: options.transport,
    headers: { accept: 'application/json', authorization: basic && `Basic ${basic}` },
    // A redirect would carry the secrets in the body to wherever it points.
    redirect: 'error',
    timeout: TIMEOUT_MS,
    maxResponseBytes: MAX_RESPONSE_BYTES,
  })
  const askedAt = Date.now()
  try {
    return readTokens(await client.use(judge).post(options.tokenUrl, new URLSearchParams(form)), form, askedAt)
  } catch (error) {
    return { error, meaning, mayAskAgain }
  }
}

function readTokens(response: HttpResponse, form: Params, askedAt: number): OAuth2Tokens {
  const fields = fieldsOf(response)
  const accessToken = textOf(fields.access_token)
  if (!accessToken || !/^[\x20-\x7e]+$/.test(accessToken)) {
    throw new ParseError("the token endpoint's answer is not JSON with an `access_token`", {
      request: response.request,
    })
  }
  // Client credentials need none, and one that came along could expire and end a session that has no end.
  const issued = form.grant_type === 'client_credentials' ? undefined : textOf(fields.refresh_token)
  const seconds = Number(fields.expires_in)
  const idToken = textOf(fields.id_token)
  const scope = textOf(Array.isArray(fields.scope) ? fields.scope.join(' ') : fields.scope)
  const tokenType = textOf(fields.token_type)
  return {
    accessToken,
    refreshToken: issued ?? form.refresh_token,
    expiresAt: seconds > 0 ? askedAt + seconds * 1000 : undefined,
    ...(idToken && { idToken }),
    ...(scope && { scope }),
    ...(tokenType && NEEDS_PROOF.test(tokenType) && { tokenType }),
  }
}
