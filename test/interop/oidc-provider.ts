import { generateKeyPairSync } from 'node:crypto'
import Provider from 'oidc-provider'
import * as oidc from 'openid-client'
import { CookieJar } from 'tough-cookie'
import { json, serve, serveRaw } from '../support/server.js'

export const CLIENT_SECRET = 'a secret: with+odd%signs'
export const REDIRECT_URI = 'http://127.0.0.1/callback'

const signingKey = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' })

/** A provider that rotates refresh tokens and revokes the grant when one is reused, and an API that takes its tokens. */
export async function startProvider() {
  const { url: issuer } = await serveRaw((request, response) =>
    request.url.startsWith('/interaction/') ? consent(request, response) : provider.callback()(request, response),
  )
  const { publicKey, privateKey } = await crypto.subtle.generateKey({ name: 'ECDSA', namedCurve: 'P-256' }, true, [
    'sign',
    'verify',
  ])
  const shared = {
    redirect_uris: [REDIRECT_URI],
    grant_types: ['authorization_code', 'refresh_token', 'client_credentials'],
  }
  const jwks = { keys: [await crypto.subtle.exportKey('jwk', publicKey)] }
  const provider = new Provider(issuer, {
    clients: [
      { ...shared, client_id: 'app', client_secret: CLIENT_SECRET },
      { ...shared, client_id: 'signer', token_endpoint_auth_method: 'private_key_jwt', jwks },
    ],
    jwks: { keys: [signingKey] },
    cookies: { keys: ['test'] },
    features: { clientCredentials: { enabled: true }, devInteractions: { enabled: false } },
    findAccount: (_, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
    rotateRefreshToken: true,
    ttl: {
      AccessToken: 600,
      ClientCredentials: 600,
      Grant: 600,
      IdToken: 600,
      Interaction: 600,
      RefreshToken: 600,
      Session: 600,
    },
  })
  const grants = []
  provider.on('grant.success', (ctx) => grants.push(ctx.oidc.params.grant_type))
  provider.on('grant.error', (_, error) => grants.push(error.error))

  let grantId
  async function consent(request, response) {
    const grant = new provider.Grant({ accountId: 'ann', clientId: 'app' })
    grant.addOIDCScope('openid offline_access')
    grantId = await grant.save()
    await provider.interactionFinished(request, response, { login: { accountId: 'ann' }, consent: { grantId } })
  }

  let accepted
  const api = await serve(async ({ headers }, response) => {
    const value = headers.authorization.replace('Bearer ', '')
    const token = (await provider.AccessToken.find(value)) ?? (await provider.ClientCredentials.find(value))
    accepted = token ?? accepted
    json(response, { caller: token?.accountId ?? token?.clientId }, token ? 200 : 401)
  })

  const discover = (clientId, clientAuth) =>
    oidc.discovery(new URL(issuer), clientId, undefined, clientAuth, { execute: [oidc.allowInsecureRequests] })
  return {
    tokenUrl: `${issuer}/token`,
    apiUrl: api.url,
    privateKey,
    grants,
    discover,
    signIn: async () => signIn(await discover('app', oidc.ClientSecretBasic(CLIENT_SECRET))),
    expireToken: () => accepted.destroy(),
    revokeGrant: () => Promise.all([accepted.destroy(), provider.RefreshToken.revokeByGrantId(grantId)]),
  }
}

/** Does a browser's part of the authorization code flow. */
async function signIn(config) {
  const pkceCodeVerifier = oidc.randomPKCECodeVerifier()
  let url = oidc.buildAuthorizationUrl(config, {
    redirect_uri: REDIRECT_URI,
    scope: 'openid offline_access',
    prompt: 'consent',
    code_challenge: await oidc.calculatePKCECodeChallenge(pkceCodeVerifier),
    code_challenge_method: 'S256',
  })
  const jar = new CookieJar()
  for (let hop = 0; hop < 5 && !url.href.startsWith(REDIRECT_URI); hop++) {
    const response = await fetch(url, { redirect: 'manual', headers: { cookie: jar.getCookieStringSync(url.href) } })
    await response.arrayBuffer()
    for (const cookie of response.headers.getSetCookie()) jar.setCookieSync(cookie, url.href)
    url = new URL(response.headers.get('location'), url)
  }
  return { config, callbackUrl: url, pkceCodeVerifier }
}
