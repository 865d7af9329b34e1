import { inspect } from 'node:util'
import { createClient, HttpResponse } from 'shallot-http'
import { auth, oauth2 } from 'shallot-http/auth'
import { expect, test, vi } from 'vitest'
import { inEveryOrder, stack } from '../../../test/stack/orders.js'
import { failureOf, json, serve } from '../../../test/support/server.js'

const isExpired = ({ response }) => response.data?.error === 'expired' || undefined

test.each([
  ['Bearer realm="a", error="insufficient_scope"', {}, 0],
  ['Bearer error=insufficient_scope', {}, 0],
  ['Bearer', { error: 'insufficient_scope' }, 0],
  ['Bearer error="invalid_token", error_description="not error=insufficient_scope"', {}, 1],
])('a 401 with %s and %o causes %i refreshes and sign-outs', async (challenge, body, count) => {
  const { url } = await serve((_, response) => json(response, body, 401, { 'www-authenticate': challenge }))
  const [refresh, onExpired] = [vi.fn(() => 'new'), vi.fn()]
  const api = createClient().use(auth({ token: 'old', refresh, onExpired }))
  expect((await failureOf(api.get(url))).status).toBe(401)
  expect([refresh.mock.calls.length, onExpired.mock.calls.length]).toEqual([count, count])
})

test.each([
  ['GET', 200, 2],
  ['POST', 419, 2],
  ['POST', 403, 2],
  ['POST', 200, 1],
])('a %s whose expiry is a %i is sent %i times', async (method, status, count) => {
  const { url, requests } = await serve(({ headers }, response) =>
    headers.authorization === 'Bearer old' ? json(response, { error: 'expired' }, status) : json(response, {}),
  )
  const [refresh, hook] = [vi.fn(() => 'new'), vi.fn(isExpired)]
  const api = createClient().use(auth({ token: 'old', refresh, isExpired: hook }))
  await api[method.toLowerCase()](url)
  expect([requests.length, hook.mock.calls.length, refresh.mock.calls.length]).toEqual([count, count, 1])
})

test("the source's isExpired can keep a 401 from ending the session", async () => {
  const { url, requests } = await serve(({ url }, response) =>
    json(response, { access_token: 'a' }, url === '/t' ? 200 : 401),
  )
  const token = oauth2({ tokenUrl: `${url}/t`, clientId: 'a', clientSecret: 'b', isExpired: () => false })
  expect((await failureOf(createClient().use(auth({ token })).get(url))).status).toBe(401)
  expect(requests).toHaveLength(2)
})

test('an expired 200 is cached in no order', { timeout: 60_000 }, () =>
  inEveryOrder(async (order) => {
    let trips = 0
    const transport = async () =>
      new HttpResponse({
        headers: { 'cache-control': 'max-age=60' },
        body: ++trips < 3 ? { error: 'expired' } : { trips },
      })
    const api = stack(
      order,
      { baseUrl: 'http://127.0.0.1', transport },
      { auth: { refresh: (same) => same, isExpired } },
    )
    await api.get('/')
    expect((await api.get('/')).data).toEqual({ trips: 3 })
  }),
)

test.each([
  [200, 'bad_refresh_token', true, 2],
  [400, 'invalid_grant', true, 1],
  [403, 'invalid_grant', true, 1],
  [401, undefined, true, 1],
  [400, undefined, true, 2],
  [400, 'unknown_error', true, 2],
  [403, 'Forbidden', false, 2],
  [404, 'not_found', false, 2],
  [200, 'temporarily_unavailable', false, 4],
])("a token endpoint's %i with %s is a refusal: %s", async (status, error, isRefusal, hits) => {
  const { url, requests } = await serve((_, response) =>
    json(response, { error, error_description: 'hunter2' }, status),
  )
  const onExpired = vi.fn()
  const api = createClient().use(
    auth({ token: oauth2({ tokenUrl: url, clientId: 'a', refreshToken: 'hunter2' }), onExpired }),
  )
  const errors = [await failureOf(api.get(url)), await failureOf(api.get(url))]
  expect(errors.map((error) => error.status)).toEqual([status, status])
  expect([requests.length, onExpired.mock.calls.length]).toEqual([hits, isRefusal ? 1 : 0])
  expect(inspect([errors, errors[0].data])).not.toContain('hunter2')
})

test('a grant_type in params is sent', async () => {
  const { url, requests } = await serve((_, response) => json(response, { access_token: 'a' }))
  await oauth2({
    tokenUrl: url,
    clientId: 'a',
    clientSecret: 'b',
    params: { grant_type: 'account_credentials' },
  }).token()
  expect(`${requests[0].body}`).toBe('grant_type=account_credentials')
})

test.each(['get', 'stream'])('a hook that cannot parse the body leaves it to the default (%s)', async (method) => {
  const { url, requests } = await serve(({ headers }, response) =>
    response.writeHead(headers.authorization === 'Bearer old' ? 401 : 200).end('<html>'),
  )
  const isExpired = ({ response }) => response.status === 419 || response.json().error === 'expired'
  const api = createClient().use(auth({ token: 'old', refresh: () => 'new', isExpired }))
  const response = await api[method](url)
  expect([await new Response(response.stream ?? response.data).text(), requests.length]).toEqual(['<html>', 2])
})

test('a secret in params stays out of errors', async () => {
  const { url } = await serve((_, response) => json(response, { error: 'invalid_grant', message: 'hunter2' }, 400))
  const params = { grant_type: 'password', password: 'hunter2' }
  const error = await failureOf(oauth2({ tokenUrl: url, clientId: 'a', params }).token())
  expect(inspect([error, error.data])).not.toContain('hunter2')
})

test('a write that got a 500 is not sent twice, whatever the hook says', async () => {
  const { url, requests } = await serve((_, response) => json(response, { error: 'expired' }, 500))
  const api = createClient().use(auth({ token: 'old', refresh: () => 'new', isExpired }))
  expect([(await failureOf(api.post(url, {}))).status, requests.length]).toEqual([500, 1])
})
