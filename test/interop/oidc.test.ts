import * as oidc from 'openid-client'
import { createClient } from 'shallot-http'
import { auth, oauth2 } from 'shallot-http/auth'
import { standard } from 'shallot-http/standard'
import { expect, test, vi } from 'vitest'
import { sampleOf } from '../docs/sample.js'
import { failureOf } from '../support/server.js'
import { CLIENT_SECRET, REDIRECT_URI, startProvider } from './oidc-provider.js'

/** Runs the README's recipe that holds `text`, and gives its layer. */
function recipe(text, declared) {
  const scope = { oidc, auth, oauth2, ...declared }
  const code = sampleOf('middleware/auth/README.md', text)
  return new Function(...Object.keys(scope), `return (async () => {${code}return layer})()`)(...Object.values(scope))
}

/** Three rounds of concurrent calls, each with a token that has just expired. */
async function callThroughExpiries(provider, layer, caller) {
  const api = createClient({ baseUrl: provider.apiUrl }).use(layer)
  for (let round = 0; round < 3; round++) {
    if (round > 0) await provider.expireToken()
    const responses = await Promise.all(['/a', '/b', '/c'].map((path) => api.get(path)))
    expect(responses.map(({ data }) => data.caller)).toEqual([caller, caller, caller])
  }
  return api
}

async function expectRotationUntilRevoked(provider, layer) {
  const api = await callThroughExpiries(provider, layer, 'ann')
  await provider.revokeGrant()
  for (const path of ['/a', '/b']) expect((await failureOf(api.get(path))).status).toBe(401)
  expect(provider.grants).toEqual(['authorization_code', 'refresh_token', 'refresh_token', 'invalid_grant'])
}

test('oauth2() redeems a code once, and follows the rotation until the grant is revoked', async () => {
  const provider = await startProvider()
  const { callbackUrl, pkceCodeVerifier } = await provider.signIn()
  const code = callbackUrl.searchParams.get('code')
  const params = { grant_type: 'authorization_code', code, redirect_uri: REDIRECT_URI, code_verifier: pkceCodeVerifier }
  const [onTokens, onExpired] = [vi.fn(), vi.fn()]
  const token = oauth2({ tokenUrl: provider.tokenUrl, clientId: 'app', clientSecret: CLIENT_SECRET, params, onTokens })
  await expectRotationUntilRevoked(provider, standard({ auth: { token, onExpired } }))
  const issued = onTokens.mock.calls.flat()
  expect(new Set(issued.map(({ refreshToken }) => refreshToken)).size).toBe(3)
  expect(issued[0]).toMatchObject({ idToken: expect.stringMatching(/^ey/), scope: 'openid offline_access' })
  expect(onExpired).toHaveBeenCalledTimes(1)
})

test('oauth2() signs in as the client, with a secret that needs encoding', async () => {
  const provider = await startProvider()
  const token = oauth2({ tokenUrl: provider.tokenUrl, clientId: 'app', clientSecret: CLIENT_SECRET })
  await callThroughExpiries(provider, auth({ token }), 'app')
  expect(provider.grants).toEqual(Array(3).fill('client_credentials'))
})

test("the recipe for openid-client's tokens follows the rotation until the grant is revoked", async () => {
  const provider = await startProvider()
  await expectRotationUntilRevoked(provider, await recipe('authorizationCodeGrant', await provider.signIn()))
})

test("the recipe for openid-client's assertions signs a new one for each request", async () => {
  const provider = await startProvider()
  const { privateKey, tokenUrl } = provider
  const layer = await recipe('PrivateKeyJwt', { config: await provider.discover('signer'), privateKey, tokenUrl })
  await callThroughExpiries(provider, layer, 'signer')
  expect(provider.grants).toEqual(Array(3).fill('client_credentials'))
})
