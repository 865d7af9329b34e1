import { setTimeout as sleep } from 'node:timers/promises'
import { compose, createClient } from 'shallot-http'
import { auth, oauth2 } from 'shallot-http/auth'
import { cache } from 'shallot-http/cache'
import { dedupe } from 'shallot-http/dedupe'
import { standard } from 'shallot-http/standard'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { failureOf, json, serve } from '../../../test/support/server.js'

async function setUp(layerOf, options = {}) {
  const { url, requests } = await serve(({ url, headers: { authorization = null } }, response) => {
    const isAllowed = url === '/public' || /^Bearer new/.test(authorization)
    if (isAllowed && url === '/cacheable') response.setHeader('cache-control', 'max-age=60')
    json(response, { authorization }, isAllowed ? 200 : 401)
  })
  const session = { token: null }
  const refresh = vi.fn(async () => (session.token = await sleep(10, 'new')))
  const onExpired = vi.fn(() => (session.token = null))
  const layer = layerOf({ token: () => session.token, refresh, onExpired, refreshIfMissing: true, ...options })
  const api = createClient({ baseUrl: url }).use(layer)
  const sentTo = async (...args) => (await api.get(...args)).data.authorization
  return { api, sentTo, requests, session, refresh, onExpired }
}

describe.each([
  ['in standard()', (options) => standard({ auth: options })],
  ['inside a cache', (options) => compose([cache(), dedupe(), auth(options)])],
])('refreshIfMissing %s', (_, layerOf) => {
  test.each([{}, { token: null }, { lock: 'session' }])(
    'calls share one refresh before they leave (%o)',
    async (options) => {
      const { sentTo, requests, refresh } = await setUp(layerOf, options)
      expect(await Promise.all([sentTo('/a'), sentTo('/public')])).toEqual(['Bearer new', 'Bearer new'])
      expect(await sentTo('/b')).toBe('Bearer new')
      expect([refresh.mock.calls.map(([rejected]) => rejected), requests.length]).toEqual([[''], 3])
    },
  )

  test('after a sign-out the old token is not sent, and a 401 is reported once', async () => {
    const { api, sentTo, session, refresh, onExpired } = await setUp(layerOf)
    await api.get('/a')
    session.token = null
    refresh.mockResolvedValue(null)
    expect(await sentTo('/public')).toBe(null)
    expect(onExpired).not.toHaveBeenCalled()
    for (const path of ['/a', '/b']) expect((await failureOf(api.get(path))).status).toBe(401)
    expect(onExpired).toHaveBeenCalledTimes(1)
    session.token = 'new again'
    expect(await sentTo('/a')).toBe('Bearer new again')
  })

  test.each([{}, { token: null }])('a sign-in that only sets a cookie counts at the next 401 (%o)', async (options) => {
    const { api, sentTo, refresh, onExpired } = await setUp(layerOf, options)
    refresh.mockResolvedValueOnce(null)
    expect((await failureOf(api.get('/a'))).status).toBe(401)
    expect([await sentTo('/public'), await sentTo('/public')]).toEqual([null, null])
    expect(refresh).toHaveBeenCalledTimes(1)
    expect(await Promise.all([sentTo('/a'), sentTo('/b')])).toEqual(['Bearer new', 'Bearer new'])
    expect([refresh.mock.calls.map(([rejected]) => rejected), onExpired.mock.calls.length]).toEqual([['', ''], 1])
  })

  test('an answer to such a sign-in reaches no anonymous call', async () => {
    const { api, sentTo, session, refresh } = await setUp(layerOf)
    refresh.mockResolvedValueOnce(null)
    await api.get('/public')
    const [sent, error] = await Promise.all([sentTo('/cacheable'), failureOf(api.get('/cacheable', { auth: false }))])
    expect([sent, error.status]).toEqual(['Bearer new', 401])
    session.token = null
    refresh.mockResolvedValue(null)
    for (const auth of [true, false]) expect((await failureOf(api.get('/cacheable', { auth }))).status).toBe(401)
  })

  test('a session that has ended is not reported again for its missing token', async () => {
    const { api, session, refresh, onExpired } = await setUp(layerOf)
    session.token = 'old'
    refresh.mockResolvedValue(null)
    for (const path of ['/a', '/b']) await failureOf(api.get(path))
    expect(onExpired).toHaveBeenCalledTimes(1)
  })

  test('a failure reaches the call, and the next one tries again', async () => {
    const { sentTo, refresh } = await setUp(layerOf)
    refresh.mockRejectedValueOnce(new Error('down'))
    expect((await failureOf(sentTo('/a'))).message).toBe('down')
    expect(await sentTo('/a')).toBe('Bearer new')
  })

  test('a call that asks to be anonymous stays so', async () => {
    const { sentTo, refresh } = await setUp(layerOf)
    for (const auth of [false, { token: null }]) expect(await sentTo('/public', { auth })).toBe(null)
    expect(refresh).not.toHaveBeenCalled()
  })

  test("visitors with different cookies never get each other's token", async () => {
    const refresh = (_, ctx) => sleep(10, `new ${ctx.request.headers.get('cookie')}`)
    const { sentTo } = await setUp(layerOf, { refresh })
    const sent = await Promise.all(['ann', 'bob'].map((cookie) => sentTo('/a', { headers: { cookie } })))
    expect(sent).toEqual(['Bearer new ann', 'Bearer new bob'])
  })
})

test('a tab that never gives up the lock is named, and nothing is refreshed', async () => {
  const request = (_, { signal }) =>
    new Promise((_, fail) => signal.addEventListener('abort', () => fail(signal.reason)))
  vi.stubGlobal('navigator', { locks: { request } })
  onTestFinished(() => vi.unstubAllGlobals())
  const { api, refresh } = await setUp(auth, { lock: 'session' })
  vi.useFakeTimers()
  const failure = failureOf(api.get('/a', { timeout: false }))
  await vi.advanceTimersByTimeAsync(31_000)
  expect((await failure).message).toContain('another tab held the `lock`')
  expect(refresh).not.toHaveBeenCalled()
})

test.each([
  [{ token: () => null, refreshIfMissing: true }, 'no `refresh`'],
  [{ token: 'a', lock: 'session' }, 'no `refresh`'],
  [{ refresh: () => true, refreshIfMissing: true }, 'no `token`'],
  [{ refresh: () => true, lock: '' }, '`lock` must be'],
  [{ token: oauth2({ tokenUrl: 'http://127.0.0.1/t', clientId: 'a', refreshToken: 'r' }), lock: 'a' }, '`store`'],
])('an option that could do nothing is refused (%#)', (options, reason) => {
  expect(() => auth(options)).toThrow(reason)
})
