import { inspect } from 'node:util'
import { createClient } from 'shallot-http'
import { auth, oauth2 } from 'shallot-http/auth'
import { expect, test, vi } from 'vitest'
import { failureOf, json, serve } from '../../../test/support/server.js'

const issue = (response, count) =>
  json(response, { access_token: `a${count}`, refresh_token: `r${count}`, expires_in: 600 })

test.each([
  ['client_credentials', { clientSecret: 's :é' }, `Basic ${btoa('app:s+%3A%C3%A9')}`],
  ['client_credentials', { clientSecret: 's+:=', clientAuth: 'basic-raw' }, `Basic ${btoa('app:s+:=')}`],
  ['refresh_token', { refreshToken: 'first' }, undefined],
])('gets a token by %s with %o', async (grant, options, authorization) => {
  const { url, requests } = await serve((_, response, count) => issue(response, count))
  const source = oauth2({ tokenUrl: url, clientId: 'app', ...options })
  expect([await source.token(), await source.token()]).toEqual(['a1', 'a1'])
  const seen = requests.map(({ body, headers }) => [
    new URLSearchParams(`${body}`).get('grant_type'),
    headers.authorization,
  ])
  expect(seen).toEqual([[grant, authorization]])
})

test('two clients and a timer spend a single-use refresh token once', async () => {
  const endpoint = await serve((_, response, count) => issue(response, count))
  const api = await serve(({ headers }, response) =>
    json(response, {}, headers.authorization === 'Bearer a2' ? 200 : 401),
  )
  const onTokens = vi.fn()
  const token = oauth2({ tokenUrl: endpoint.url, clientId: 'app', refreshToken: 'r0', onTokens })
  await token.token()
  const get = () => createClient({ baseUrl: api.url }).use(auth({ token })).get('/')
  await Promise.all([get(), get(), token.refresh('a1')])
  expect(endpoint.requests.map(({ body }) => new URLSearchParams(`${body}`).get('refresh_token'))).toEqual(['r0', 'r1'])
  expect(onTokens.mock.calls.map(([tokens]) => tokens.refreshToken)).toEqual(['r1', 'r2'])
})

test('renews early, and keeps a valid token with bounded hits while the endpoint is down', async () => {
  vi.useFakeTimers({ toFake: ['Date'] })
  let isDown = false
  const { url, requests } = await serve((_, response, count) =>
    isDown ? json(response, {}, 503, { 'retry-after': '20' }) : issue(response, count),
  )
  const source = oauth2({ tokenUrl: url, clientId: 'app', clientSecret: 'secret' })
  await source.token()
  isDown = true
  vi.advanceTimersByTime(550_000)
  for (let call = 0; call < 50; call++) expect(source.token()).toBe('a1')
  await failureOf(source.refresh('a1'))
  for (let call = 0; call < 50; call++) expect(source.token()).toBe('a1')
  await failureOf(source.refresh('a1'))
  expect(requests).toHaveLength(2)
  isDown = false
  vi.advanceTimersByTime(20_000)
  await vi.waitFor(() => expect(source.token()).toBe('a3'))
})

test('a refusal ends the session once, with one hit and no secret shown', async () => {
  const { url, requests } = await serve((_, response) => json(response, { message: 'bad: hunter2' }, 401))
  const onExpired = vi.fn()
  const token = oauth2({ tokenUrl: url, clientId: 'app', refreshToken: 'hunter2' })
  const api = createClient({ baseUrl: url }).use(auth({ token, onExpired }))
  const errors = [...(await Promise.all([1, 2].map(() => failureOf(api.get('/'))))), await failureOf(api.get('/'))]
  expect(errors.map(({ status }) => status)).toEqual([401, 401, 401])
  expect([requests.length, onExpired.mock.calls.length]).toEqual([1, 1])
  expect(inspect([errors, token], { depth: 9 })).not.toContain('hunter2')
})

test('an answer that is not JSON is an error that does not quote it', async () => {
  const { url } = await serve((_, response) => response.end('access_token=hunter2'))
  const error = await failureOf(oauth2({ tokenUrl: url, clientId: 'app', clientSecret: 'secret' }).token())
  expect(error.message).toMatch(/^POST .*not JSON/)
  expect(inspect(error)).not.toContain('hunter2')
})
