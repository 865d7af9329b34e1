// What a token request says.
import { basicCredentials } from './basic.js'
import type { OAuth2Init } from './oauth2.js'

export type Params = Readonly<Record<string, string>>

const CODES = ['code', 'device_code', 'auth_req_id']
// What the standard grants sign in with. A renewal keeps all other fields, such as `audience` or `client_assertion`.
const SIGN_IN_FIELD = /^(redirect_uri|code_verifier|username|password|assertion|(subject|actor)_token(_type)?)$/
const SECRET_FIELD = /(password|secret|assertion|token|code|verifier|key)$/i

const formEncode = (text: string): string => new URLSearchParams({ '': text }).toString().slice(1)

export function areParams(value: unknown): value is Params {
  return typeof value === 'object' && value !== null && Object.values(value).every((each) => typeof each === 'string')
}

/** The code that these fields redeem, which works once. */
export const codeIn = (fields: Params): string | undefined => CODES.map((name) => fields[name]).find(Boolean)

/** Whether `params` can get tokens with no secret and no refresh token. */
export const standAlone = (params: Params): boolean => Boolean(params.grant_type || params.client_assertion)

/** Whether `params` name a grant that starts a session, as opposed to a server's own name for the refresh grant. */
export function signsIn(options: OAuth2Init, params: Params): boolean {
  if (!params.grant_type || params.grant_type.includes('refresh')) return false
  return !options.refreshToken || codeIn(params) !== undefined
}

/** Renews with a refresh token (RFC 6749, 6). With none, it asks by the grant in `params`, or as the client (4.4). */
export function formOf(options: OAuth2Init, params: Params, refreshToken: string | undefined): Params {
  const { clientId, clientSecret, clientAuth, scope } = options
  const isPastSignIn = refreshToken && signsIn(options, params)
  const form = { ...params }
  for (const name of isPastSignIn ? Object.keys(params) : []) {
    if (CODES.includes(name) || SIGN_IN_FIELD.test(name)) delete form[name]
  }
  if (isPastSignIn || !params.grant_type) form.grant_type = refreshToken ? 'refresh_token' : 'client_credentials'
  if (refreshToken) form.refresh_token = refreshToken
  if (scope?.length) form.scope = typeof scope === 'string' ? scope : scope.join(' ')
  if (!clientSecret || clientAuth === 'body') form.client_id = clientId
  if (clientSecret && clientAuth === 'body') form.client_secret = clientSecret
  return form
}

/** The client's Basic credentials, if it sends any. Section 2.3.1 has both parts form-encoded before they are joined. */
export function basicOf({ clientId, clientSecret, clientAuth }: OAuth2Init): string | undefined {
  if (!clientSecret || clientAuth === 'body') return undefined
  if (clientAuth === 'basic-raw') return basicCredentials(clientId, clientSecret)
  return basicCredentials(formEncode(clientId), formEncode(clientSecret))
}

/** An answer's text without the request's secrets. Errors quote the server, and some repeat what they refuse. */
export function redact(text: string, options: OAuth2Init, form: Params): string {
  const sent = Object.keys(form).map((name) => SECRET_FIELD.test(name) && form[name])
  return [basicOf(options), ...sent, options.clientSecret]
    .flatMap((secret) => (secret ? [secret, formEncode(secret), JSON.stringify(secret).slice(1, -1)] : []))
    .reduce((rest, spelling) => rest.replaceAll(spelling, '[redacted]'), text)
}
