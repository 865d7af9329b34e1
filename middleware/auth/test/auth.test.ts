import { Readable } from 'node:stream'
import fc from 'fast-check'
import { createClient, HttpResponse, ServerError, TimeoutError, UnauthorizedError } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { cache } from 'shallot-http/cache'
import { dedupe } from 'shallot-http/dedupe'
import { retry } from 'shallot-http/retry'
import { expect, test, vi } from 'vitest'
import { failureOf, json, serve } from '../../../test/support/server.js'

/** Echoes the credentials, and rejects those that end in "old". */
async function setUp(...layers) {
  const server = await serve(({ headers: { authorization = '' } }, response) =>
    json(response, authorization, authorization.endsWith('old') ? 401 : 200),
  )
  return { ...server, api: layers.reduce((api, layer) => api.use(layer), createClient({ baseUrl: server.url })) }
}
const answering = (statusOf) =>
  createClient({
    baseUrl: 'http://127.0.0.1',
    throwHttpErrors: false,
    transport: async ({ request }) => {
      const sent = request.headers.get('authorization')
      return new HttpResponse({ status: await statusOf(sent, request), body: { sent } })
    },
  })
const times = (count, call) => Promise.all(Array.from({ length: count }, call))
function gate() {
  let open
  return { opened: new Promise((resolve) => (open = resolve)), open }
}

test.each([
  [{ token: 'k' }, 'authorization', 'Bearer k'],
  [{ token: 'k', header: 'X-Api-Key' }, 'x-api-key', 'k'],
  [{ token: async () => null }, 'authorization', undefined],
  [{ username: 'test', password: '123£' }, 'authorization', 'Basic dGVzdDoxMjPCow=='],
])('sends %o as its header', async (options, name, value) => {
  const { api, requests } = await setUp(auth(options))
  await api.get('/')
  expect(requests[0].headers[name]).toBe(value)
})

test.each([
  { token: undefined },
  { token: '' },
  { username: 'a:b' },
  { password: 'p' },
  { token: 'k', origins: ['x'] },
])('refuses the options %o', (options) => expect(() => auth(options)).toThrow(/^auth\(\)/))

test('another origin gets no token, and its 401 causes no refresh', async () => {
  const refresh = vi.fn()
  const other = await serve((_, response) => json(response, {}, 401))
  const home = await serve((_, response) => response.writeHead(302, { location: other.url }).end())
  const api = createClient({ baseUrl: home.url, allowOrigins: [other.url] }).use(auth({ token: 'k', refresh }))
  for (const path of ['/', other.url]) await failureOf(api.get(path))
  expect(other.requests.map(({ headers }) => headers.authorization)).toEqual([undefined, undefined])
  expect(refresh).not.toHaveBeenCalled()
})

test("a call's own header or token is never swapped for the client's", async () => {
  const { api } = await setUp(auth({ token: 'app', refresh: () => 'app2' }))
  for (const options of [{ headers: { authorization: 'old' } }, { auth: { token: 'old' } }]) {
    expect(await failureOf(api.get('/', options))).toBeInstanceOf(UnauthorizedError)
  }
})

test('1,000 concurrent calls with an expired token cause one refresh', async () => {
  const refresh = vi.fn(async () => 'new')
  const { api } = await setUp(auth({ token: 'old', refresh }))
  const answers = await times(1000, () => api.get('/'))
  expect(new Set(answers.map(({ data }) => data))).toEqual(new Set(['Bearer new']))
  expect(refresh).toHaveBeenCalledOnce()
}, 60_000)

test.each(['push', 'unshift'])('two users share neither refresh nor cache entry (%s auth)', async (add) => {
  const layers = [cache(), dedupe()]
  const refresh = vi.fn((token) => token.replace('old', 'new'))
  layers[add](auth({ token: async (ctx) => `${ctx.options.user}-old`, refresh }))
  const { api } = await setUp(...layers)
  const both = () => Promise.all(['a', 'b', 'a'].map((user) => api.get('/me', { user })))
  expect((await both()).map(({ data }) => data)).toEqual(['Bearer a-new', 'Bearer b-new', 'Bearer a-new'])
  expect((await both()).map(({ data, meta }) => data[7] + meta.cache)).toEqual(['ahit', 'bhit', 'ahit'])
  expect(refresh).toHaveBeenCalledTimes(2)
})

test.each(['token', 'refresh'])(
  'an abort while waiting for %s rejects at once and sends nothing later',
  async (name) => {
    const { opened, open } = gate()
    const wait = vi.fn(() => opened)
    const { api, requests } = await setUp(auth({ token: 'old', [name]: wait }))
    const controller = new AbortController()
    const aborted = failureOf(api.get('/aborted', { signal: controller.signal }))
    await vi.waitFor(() => expect(wait).toHaveBeenCalled(), 10_000)
    controller.abort('stop')
    expect(await aborted).toBe('stop')
    if (name === 'refresh') expect(wait.mock.calls[0][1].aborted).toBe(false)
    open('new')
    await api.get('/')
    expect(requests.filter(({ url }) => url === '/aborted')).toHaveLength(name === 'token' ? 0 : 1)
  },
)

test.each([null, 'still-old', 'old'])(
  'a refresh that gives %s ends the session once, until a sign-in',
  async (result) => {
    let token = 'old'
    const [refresh, onExpired] = [vi.fn(() => result), vi.fn()]
    const { api } = await setUp(auth({ token: () => token, refresh, onExpired }))
    const errors = [...(await times(20, () => failureOf(api.get('/')))), await failureOf(api.get('/'))]
    expect(errors.every((error) => error.status === 401)).toBe(true)
    expect([refresh.mock.calls.length, onExpired.mock.calls.length]).toEqual([1, 1])
    token = 'new'
    expect((await api.get('/')).data).toBe('Bearer new')
  },
)

test('a 5xx during the refresh is passed on and ends no session', async () => {
  const onExpired = vi.fn()
  const down = new ServerError(new HttpResponse({ status: 503 }))
  const { api } = await setUp(
    auth({ token: 'old', refresh: vi.fn(() => 'new').mockRejectedValueOnce(down), onExpired }),
  )
  expect(await failureOf(api.get('/'))).toBe(down)
  expect((await api.get('/')).data).toBe('Bearer new')
  expect(onExpired).not.toHaveBeenCalled()
})

test('a one-shot body is not replayed, but the next call has the new token', async () => {
  const { api, requests } = await setUp(auth({ token: 'old', refresh: () => 'new' }))
  expect((await failureOf(api.post('/', Readable.from(['x'])))).status).toBe(401)
  await api.get('/')
  expect(requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer old', 'Bearer new'])
})

test('a call gets one replay in all, with retry() outside', async () => {
  const statuses = [401, 503, 401, 200]
  const api = answering(() => statuses.shift())
    .use(retry({ baseDelay: 0 }))
    .use(auth({ token: 't', refresh: (token) => `${token}+` }))
  expect((await api.get('/')).status).toBe(401)
})

test('replacements chain, and are forgotten after 60 s', async () => {
  vi.useFakeTimers({ toFake: ['Date'] })
  let valid = 'Bearer t+'
  const refresh = vi.fn((token) => `${token}+`)
  const api = answering((sent) => (sent === valid ? 200 : 401)).use(auth({ token: () => 't', refresh }))
  await api.get('/')
  valid += '+'
  await api.get('/')
  expect((await api.get('/')).meta.attempts).toBe(1)
  vi.advanceTimersByTime(60_000)
  await api.get('/')
  expect(refresh.mock.calls.map(([token]) => token)).toEqual(['t', 't+', 't'])
})

test.each([{ auth: false }, {}])('a refresh through the same client with %o cannot deadlock', async (options) => {
  const refresh = () => api.get('/', options).then(() => 'new')
  const { api } = await setUp(dedupe(), auth({ token: 'old', refresh }))
  const outcome = await api.get('/').catch((error) => error)
  expect(outcome.status).toBe('auth' in options ? 200 : 401)
})

test('a refresh that hangs ends after 30 s, even with no timeout', async () => {
  vi.useFakeTimers()
  const api = answering(() => 401).use(auth({ token: 't', refresh: () => new Promise(() => {}) }))
  const failure = failureOf(api.get('/', { timeout: false }))
  await vi.advanceTimersByTimeAsync(30_001)
  expect(await failure).toBeInstanceOf(TimeoutError)
})

test('cookie sessions refresh once per user and expiry, and report each end once', async () => {
  const live = new Set()
  const onExpired = vi.fn()
  const refresh = vi.fn((_, ctx) => Boolean(live.add(ctx.request.headers.get('cookie'))))
  const api = answering((_, { headers }) => (live.has(headers.get('cookie')) ? 200 : 401)).use(
    auth({ refresh, onExpired }),
  )
  const get = async (cookie) => (await api.get('/', { headers: { cookie } })).status
  for (const count of [2, 4]) {
    expect(await Promise.all(['a', 'b', 'a', 'b'].map(get))).toEqual([200, 200, 200, 200])
    expect(refresh).toHaveBeenCalledTimes(count)
    live.clear()
  }
  refresh.mockReturnValue(false)
  for (const count of [1, 2]) {
    expect([await get('a'), await get('a')]).toEqual([401, 401])
    expect(onExpired).toHaveBeenCalledTimes(count)
    live.add('a')
    expect(await get('a')).toBe(200)
    live.clear()
  }
})

test('a call that the cache took for anonymous gets no token', async () => {
  const reroute = (ctx, next) => {
    ctx.request.url.port = '81'
    return next()
  }
  const api = answering(() => 200)
    .use(cache())
    .use(Object.assign(reroute, { identity: () => undefined }))
    .use(auth({ token: 't', origins: ['http://127.0.0.1:81'] }))
  await expect(api.get('/')).rejects.toThrow(/anonymous/)
})

test('in any interleaving, each user gets their own answer from one refresh', () =>
  fc.assert(
    fc.asyncProperty(fc.scheduler(), fc.array(fc.constantFrom('a', 'b', 'c'), { minLength: 1 }), async (s, users) => {
      const later = (value) => s.schedule(Promise.resolve(value))
      const refresh = vi.fn((token) => later(`${token}+`))
      const api = answering((sent) => later(sent.endsWith('+') ? 200 : 401)).use(
        auth({ token: (ctx) => later(ctx.options.user), refresh }),
      )
      const answers = await s.waitFor(Promise.all(users.map((user) => api.get('/', { user }))))
      expect(answers.map(({ data }) => data.sent)).toEqual(users.map((user) => `Bearer ${user}+`))
      expect(refresh).toHaveBeenCalledTimes(new Set(users).size)
    }),
  ))
