// What `standard()` costs a service with default options, while its server comes and goes.
import { createClient, HttpResponse, NetworkError, UnavailableError } from 'shallot-http'
import { circuitBreaker } from 'shallot-http/circuit-breaker'
import { retry } from 'shallot-http/retry'
import { standard } from 'shallot-http/standard'
import { beforeEach, expect, test, vi } from 'vitest'
import { seeded } from '../../middleware/hedge/test/simulation.js'
import { times } from './orders.js'

beforeEach(() => {
  vi.useFakeTimers()
  // Now and then, jitter spends all of a call's retries within a restart, with or without a breaker.
  vi.spyOn(Math, 'random').mockImplementation(seeded(Number(process.env.SEED ?? 20_261_221)))
})

const WORDS = ['ann', 'bob', 'cy', 'dee', 'eve', 'flo', 'gus', 'hal', 'ivy', 'jo', 'kim']

/** `answer` is given the time, the path and the context, and gives a status. */
function service(answer, layer = (circuitBreaker) => standard({ auth: { token: 'one' }, circuitBreaker })) {
  const began = Date.now()
  const now = () => Date.now() - began
  const sentAt = []
  const changes = []
  async function transport(ctx) {
    sentAt.push(now())
    const status = await answer(now(), ctx.request.url.pathname, ctx)
    return new HttpResponse({ status })
  }
  const api = createClient({ baseUrl: 'http://api.test', transport, timeout: false }).use(
    layer({ onStateChange: (change) => changes.push(change) }),
  )
  /** Starts a call every `gap` ms for `ms`, and gives each one's times and status or error. */
  async function play(ms, gap, pathOf = (n) => `/items/${n}`) {
    const calls = []
    for (let n = 0; n * gap < ms; n++) {
      const call = { at: now(), path: pathOf(n) }
      calls.push(call)
      const end = (outcome) => Object.assign(call, { outcome, took: now() - call.at })
      api.get(call.path, { query: { n } }).then(
        ({ status }) => end(status),
        (error) => end(error.status ?? error.name),
      )
      await vi.advanceTimersByTimeAsync(gap)
    }
    await vi.advanceTimersByTimeAsync(8000)
    return calls
  }
  return { api, play, sentAt, changes }
}

const failed = (calls) => calls.filter(({ outcome }) => outcome !== 200)

test.each([150, 500])('a restart of %i ms opens the circuit and fails no call', async (ms) => {
  const { play, changes } = service((now) => (now < ms ? 502 : 200))
  expect(failed(await play(1000, 5))).toEqual([])
  expect([changes[0].to, changes.at(-1).to]).toEqual(['open', 'closed'])
})

test.each([
  [2000, 'fails', 10],
  [8000, 'fails', 10],
  [8000, 'hangs', 10],
  [200_000, 'fails', 100],
])('after %i ms in which the server %s, calls succeed in half that time, and within 30 s', async (ms, how, gap) => {
  const bound = Math.min(Math.max(ms / 2, 1000), 30_000)
  const { play } = service((now, _, ctx) => (now >= ms ? 200 : how === 'hangs' && now > 200 ? ctx.sleep(1e9) : 502))
  const calls = await play(ms + bound + 200, gap)
  expect(failed(calls).length).toBeGreaterThan(100)
  expect(failed(calls).at(-1).at).toBeLessThan(ms + bound)
})

test('in an outage calls fail at once after the first second, and few go out', async () => {
  const { play, sentAt } = service(() => 502)
  const calls = await play(8000, 10, (n) => `/${WORDS[n % WORDS.length]}`)
  const slow = calls.filter(({ at, took }) => at > 1500 && took > 0)
  expect(slow.filter(({ at }) => !sentAt.includes(at))).toEqual([])
  expect(sentAt.filter((at) => at >= 3000).length).toBeLessThanOrEqual(500 / 20)
})

test('a POST waits for the verdict and is sent once, unless its deadline is too near', async () => {
  const { api, sentAt } = service((now) => (now < 100 ? 502 : 200))
  await times(10, (n) => api.post(`/${WORDS[n]}`).catch(() => {}))
  const waiting = api.post('/pay', new Blob(['1']).stream())
  await expect(api.post('/pay', {}, { timeout: 200 })).rejects.toThrow('the circuit is open')
  await vi.advanceTimersByTimeAsync(250)
  expect((await waiting).status).toBe(200)
  expect(sentAt.slice(10)).toEqual([250])
})

test.each([
  ['one route', (n) => `/reports/${WORDS[n % WORDS.length]}`],
  ['two routes', (n) => `/${n % 2 ? 'reports' : 'exports'}/${WORDS[n % WORDS.length]}`],
  ['paths with two names', (n) => `/repos/${WORDS[n % 7]}/${WORDS[n % 11]}/stats`],
  ['five routes', (n) => `/${WORDS[n % 5]}`],
])('with one token, %s that answer 500 leave /me working', async (_, broken) => {
  const { play, sentAt } = service((_, path) => (path === '/me' ? 200 : 500))
  const calls = await play(6000, 10, (n) => (n % 4 ? broken(n) : '/me'))
  expect(failed(calls).filter(({ path }) => path === '/me')).toEqual([])
  expect(sentAt.length).toBeLessThan(calls.length)
})

test.each([
  ['three routes', (n) => `/${WORDS[n % 3]}`, () => '/me'],
  ['a tenant with an id', (n) => `/orgs/1/${WORDS[n % 7]}`, (n) => `/orgs/2/${WORDS[n % 7]}`],
  ['a tenant at any depth', (n) => `/t/acme${`/${WORDS[n % 7]}`.repeat(1 + (n % 3))}`, () => '/t/zed/ann'],
  ['a tenant in the query', () => '/report?tenant=acme', () => '/report?tenant=zed'],
  ['numbered records', (n) => `/users/${n}`, () => '/users/me'],
])('when 19 calls of 20 go to %s and fail, the other call works', async (_, broken, healthy) => {
  const isHealthy = (n) => n % 20 === 19
  const { play } = service((_now, _path, ctx) => (isHealthy(ctx.request.url.searchParams.get('n')) ? 200 : 500))
  const calls = await play(8000, 20, (n) => (isHealthy(n) ? healthy : broken)(n))
  const others = calls.filter((_, n) => isHealthy(n))
  expect(failed(others)).toEqual([])
  // It is not held up for ever by a circuit that opens for all, and that only this call closes.
  expect(others.at(-1).took).toBe(0)
  expect(calls.filter(({ outcome }) => outcome === 'CircuitOpenError').length).toBeGreaterThan(20)
})

test('a restart fails no call to a server that is slow while it warms up', async () => {
  const { play, changes } = service((now, _, ctx) => (now < 300 ? 502 : ctx.sleep(1500).then(() => 200)))
  expect(failed(await play(2500, 20))).toEqual([])
  expect(changes[0].to).toBe('open')
})

test.each([800, 3000])('a restart fails no call to an API that takes %i ms to answer', async (latency) => {
  const { play, changes } = service((now, _, ctx) =>
    now > 3500 && now < 3900 ? 502 : ctx.sleep(latency).then(() => 200),
  )
  expect(failed(await play(8000, 10))).toEqual([])
  if (latency < 1000) expect(changes[0].to).toBe('open')
})

test('calls that come together after an outage and a lull all succeed', async () => {
  const { api, play } = service((now, _, ctx) => (now < 3000 ? 502 : ctx.sleep(30).then(() => 200)))
  await play(2000, 20)
  const burst = times(20, (n) => api.get(`/items/${n}`).then(({ status }) => status, String))
  await vi.advanceTimersByTimeAsync(200)
  expect(await burst).toEqual(Array(20).fill(200))
})

test('one record that answers 500 leaves the other records of its route working', async () => {
  const { play } = service((_, path) => (path === '/orgs/7/users' ? 500 : 200))
  const calls = await play(6000, 10, (n) => `/orgs/${n % 5 ? 7 : 100 + n}/users`)
  expect(new Set(failed(calls).map(({ path }) => path))).toEqual(new Set(['/orgs/7/users']))
})

test('four failing tenants leave the others working on the same route', async () => {
  const tenantOf = (ctx) => Number(ctx.request.url.searchParams.get('n')) % 5
  const { play } = service(
    (_now, _path, ctx) => (tenantOf(ctx) ? 500 : 200),
    () => standard({ auth: { token: (ctx) => `tenant ${tenantOf(ctx)}` } }),
  )
  const calls = await play(6000, 10)
  expect(failed(calls.filter((_, n) => n % 5 === 0))).toEqual([])
})

test('eight routes that fail for the only caller open the circuit as a whole', async () => {
  const { play, changes } = service(() => 500)
  await play(2000, 50, (n) => `/${WORDS[n % 8]}`)
  expect(changes[0].to).toBe('open')
  expect(changes.filter(({ only }) => only)).toEqual([])
})

test.each([
  ['one connection are one event', (lost) => lost, []],
  ['a connection each are not', () => new Error('reset'), ['open']],
])('requests lost with %s', async (_, causeOf, states) => {
  const lost = new Error('reset')
  const { api, changes } = service(async (_now, _path, ctx) => {
    await ctx.sleep(10)
    throw new NetworkError('the connection failed', { cause: causeOf(lost) })
  }, circuitBreaker)
  await Promise.all([times(50, (n) => api.get(`/items/${n}`).catch(() => {})), vi.advanceTimersByTimeAsync(10)])
  expect(changes.map(({ to }) => to)).toEqual(states)
})

test('being offline says nothing about the server', async ({ onTestFinished }) => {
  vi.stubGlobal('navigator', { onLine: false })
  onTestFinished(() => void vi.unstubAllGlobals())
  const { play, changes } = service(() => Promise.reject(new NetworkError('the connection failed')))
  expect(new Set((await play(100, 10)).map(({ outcome }) => outcome))).toEqual(new Set(['NetworkError']))
  expect(changes).toEqual([])
})

test.each([
  ['waits out a brief refusal', { retryAfterMs: 100 }, 1, 200],
  ['does not wait for a long one', { retryAfterMs: 5000 }, 1, 'UnavailableError'],
  ['gives up on one that never passes', { retryAfterMs: 100 }, Infinity, 'UnavailableError'],
])("retry() %s by anybody's layer", async (_, init, count, expected) => {
  let refusals = 0
  const { api } = service(
    () => 200,
    () => retry(),
  )
  api.use((_ctx, next) => (refusals++ < count ? Promise.reject(new UnavailableError('resting', init)) : next()))
  const outcome = api.post('/').then(
    ({ status }) => status,
    ({ name }) => name,
  )
  await vi.advanceTimersByTimeAsync(6000)
  expect(await outcome).toBe(expected)
})

test('a brief refusal after a POST has arrived does not send it again', async () => {
  const { api, sentAt } = service(
    () => 500,
    () => retry(),
  )
  api.use(async (_ctx, next) => {
    await next()
    throw new UnavailableError('no other replica', { retryAfterMs: 10 })
  })
  await expect(api.post('/')).rejects.toBeInstanceOf(UnavailableError)
  expect(sentAt).toHaveLength(1)
})
