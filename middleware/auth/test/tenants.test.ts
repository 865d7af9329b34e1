import { compose, createClient, HttpResponse, InvalidRequestError } from 'shallot-http'
import { auth, oauth2 } from 'shallot-http/auth'
import { cache } from 'shallot-http/cache'
import { circuitBreaker } from 'shallot-http/circuit-breaker'
import { dedupe } from 'shallot-http/dedupe'
import { limit } from 'shallot-http/limit'
import { retry } from 'shallot-http/retry'
import { retryAfter } from 'shallot-http/retry-after'
import { describe, expect, test, vi } from 'vitest'
import { failureOf } from '../../../test/support/server.js'

const HOME = 'http://127.0.0.1:1'
const OTHER = 'http://127.0.0.1:2'

/** Echoes the credentials, and rejects those that end in "old". */
function echo(layers, options = { baseUrl: HOME, allowOrigins: [OTHER] }) {
  const transport = vi.fn(async ({ request: { headers } }) => {
    const sent = [headers.get('authorization'), headers.get('x-key')].filter(Boolean).join()
    return new HttpResponse({ status: sent.endsWith('old') ? 401 : 200, body: { sent } })
  })
  const api = createClient({ ...options, transport }).use(compose(layers))
  return { api, transport, sentTo: async (url) => (await api.get(url)).data.sent }
}

function issuer(statusOf = () => 200) {
  const transport = vi.fn(async () => {
    const body = { access_token: `a${transport.mock.calls.length}`, expires_in: 600 }
    return new HttpResponse({ status: statusOf(), body })
  })
  return { transport, source: oauth2({ tokenUrl: HOME, clientId: 'app', clientSecret: 'secret', transport }) }
}

describe.each([
  ['a string', () => auth({ token: 'service' })],
  ['a string with a refresh', () => auth({ token: 'service', refresh: () => 'next' })],
  ['a password', () => auth({ username: 'service' })],
  ['oauth2()', () => auth({ token: issuer().source })],
  ['more origins', () => auth({ token: 'service', origins: [HOME, OTHER] })],
])('behind %s', (_, service) => {
  test.each([
    ['alone', () => [service()]],
    ['inside a cache', () => [cache({ staleIfError: 60_000 }), dedupe(), service()]],
    ['outside a cache', () => [service(), cache({ staleIfError: 60_000 }), dedupe(), retry()]],
  ])('%s, a second auth() is refused before any request or hit', async (_, layers) => {
    const { api, transport } = echo(layers())
    await api.get('/me')
    for (const token of ['alice', async () => 'alice', () => null]) {
      const error = await failureOf(api.extend().use(auth({ token })).get('/me'))
      expect(error).toBeInstanceOf(InvalidRequestError)
      expect(error.message).toMatch(/can never apply.*extend\(\{ auth: \{ token \} \}\)/)
    }
    expect(transport).toHaveBeenCalledTimes(1)
  })
})

test('a second auth() is refused without a baseUrl, and when two layers cover its origins between them', async () => {
  const each = [HOME, OTHER].map((origin) => auth({ token: 'service', origins: [origin] }))
  const clients = [
    echo([auth({ token: 'service' }), auth({ token: 'alice' })], {}),
    echo([...each, auth({ token: 'alice', origins: [HOME, OTHER] })]),
  ]
  for (const { api } of clients) await expect(api.get(HOME)).rejects.toThrow('can never apply')
})

test('layers that can each apply keep working', async () => {
  let user = null
  const fallback = echo([cache(), auth({ token: () => user }), auth({ token: 'service' })])
  expect(await fallback.sentTo('/')).toBe('Bearer service')
  user = 'alice'
  expect(await fallback.sentTo('/')).toBe('Bearer alice')

  const once = auth({ token: 'a' })
  expect(await echo([once, once, auth({ token: 'b', header: 'x-key' })]).sentTo('/')).toBe('Bearer a,b')
  for (const { sentTo } of [
    echo([auth({ token: 'a' }), auth({ token: 'b', origins: [OTHER] })]),
    echo([auth({ token: 'a', origins: [HOME] }), auth({ token: 'b' })], {}),
  ]) {
    expect([await sentTo(HOME), await sentTo(OTHER)]).toEqual(['Bearer a', 'Bearer b'])
  }
})

test("clients extended with one user's token share its refresh", async () => {
  const refresh = vi.fn(async () => 'new')
  const { api } = echo([auth({ token: () => null, refresh })])
  const call = () => api.extend({ auth: { token: 'old' } }).get('/')
  const responses = [...(await Promise.all([call(), call()])), await call()]
  expect(responses.map(({ data }) => data.sent)).toEqual(Array(3).fill('Bearer new'))
  expect(refresh).toHaveBeenCalledTimes(1)
})

describe.each([
  ['throws', () => Promise.reject(new Error('down'))],
  ['is refused', () => null],
  ['hangs', () => new Promise(() => {})],
])("a tenant's refresh that %s", (_, broken) => {
  test.each(['first', 'last'])('costs no other tenant, with auth() %s', async (place) => {
    vi.useFakeTimers()
    const refresh = (token) => (token === 'bad-old' ? broken() : 'new')
    const layers = [auth({ token: () => null, refresh }), cache(), dedupe(), retry(), retryAfter(), circuitBreaker()]
    layers.push(limit({ concurrency: 1 }))
    const { api } = echo(place === 'first' ? layers : layers.reverse())
    const call = (token, page) => api.get('/', { auth: { token }, query: { page }, timeout: 1000 })
    const failures = Array.from({ length: 40 }, (_, page) => failureOf(call('bad-old', page)))
    for (const wait of [10, 2000, 30_000]) {
      await vi.advanceTimersByTimeAsync(wait)
      expect((await call(`${wait}-old`, wait)).data.sent).toBe('Bearer new')
    }
    await Promise.all(failures)
  })
})

describe('when the clock is set back an hour', () => {
  const setBack = () => vi.setSystemTime(Date.now() - 3_600_000)

  test("the token endpoint's pause ends on time", async () => {
    vi.useFakeTimers()
    const statuses = [401, 200]
    const { source } = issuer(() => statuses.shift())
    await failureOf(source.token())
    setBack()
    vi.advanceTimersByTime(59_000)
    await failureOf(source.token())
    vi.advanceTimersByTime(1000)
    expect(await source.token()).toBe('a2')
  })

  test('a token is renewed on time, and also after a sleep that only the wall clock saw', async () => {
    vi.useFakeTimers()
    const { source } = issuer()
    await source.token()
    setBack()
    expect(await source.token()).toBe('a1')
    vi.advanceTimersByTime(540_000)
    await vi.waitFor(() => expect(source.token()).toBe('a2'))
    vi.setSystemTime(Date.now() + 600_000)
    expect(await source.token()).toBe('a3')
  })

  test('a refused token is remembered for a minute, and no longer', async () => {
    vi.useFakeTimers()
    const refresh = vi.fn(() => null)
    const { api } = echo([auth({ token: 'old', refresh })])
    await failureOf(api.get('/'))
    setBack()
    await failureOf(api.get('/'))
    expect(refresh).toHaveBeenCalledTimes(1)
    vi.advanceTimersByTime(60_000)
    await failureOf(api.get('/'))
    expect(refresh).toHaveBeenCalledTimes(2)
  })
})
