import fc from 'fast-check'
import { HttpResponse, InvalidRequestError, type Middleware, ShallotError } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { circuitBreaker } from 'shallot-http/circuit-breaker'
import { limit, QueueFullError, type RateStore } from 'shallot-http/limit'
import { retry } from 'shallot-http/retry'
import { expect, test, vi } from 'vitest'
import { failureOf } from '../../../test/support/server.js'
import { pass, scene } from './scene.js'

test('the window slides, so there is no double burst', async () => {
  const { client, seen } = scene()
  const api = client.use(limit({ rate: { calls: 2, per: 100 } }))
  await api.get('/')
  await pass(90)
  for (let i = 0; i < 4; i++) void api.get('/')
  await pass(200)
  expect(seen.times).toEqual([0, 90, 100, 190, 200])
})

test('an aborted waiter frees its place and uses no rate; past maxQueue a call is refused', async () => {
  const { client, seen } = scene()
  const api = client.use(limit({ rate: { calls: 1, per: 100 }, maxQueue: 1 }))
  await api.get('/a')
  const controller = new AbortController()
  const aborted = failureOf(api.get('/b', { signal: controller.signal }))
  const refused = await failureOf(api.get('/c'))
  expect(refused).toBeInstanceOf(QueueFullError)
  expect(refused).toBeInstanceOf(ShallotError)
  controller.abort('no')
  expect(await aborted).toBe('no')
  expect(vi.getTimerCount()).toBe(0)
  void api.get('/d')
  await pass(100)
  expect(seen).toMatchObject({ paths: ['/a', '/d'], times: [0, 100] })
})

test('origins are apart unless `key` joins them, and `limit: false` skips the queue', async () => {
  for (const key of [undefined, () => 'all']) {
    const { client, seen } = scene()
    const api = client.extend({ allowOrigins: ['http://b.test'] }).use(limit({ concurrency: 1, key }))
    void api.get('/?ms=10')
    void api.get('http://b.test/')
    void api.get('/', { limit: false })
    await pass(20)
    expect(seen.times).toEqual([0, 0, key ? 10 : 0])
  }
})

test('a key keeps its count while many others come and go', async () => {
  const { client } = scene()
  const api = client.use(limit({ rate: { calls: 1, per: 100 }, maxQueue: 0, key: (ctx) => ctx.request.href }))
  for (let i = 0; i < 300; i++) await api.get(`/${i}`)
  await expect(api.get('/0')).rejects.toThrow(QueueFullError)
})

test('redirects and inner re-sends count', async () => {
  const { client, seen } = scene(({ request }) =>
    request.href.endsWith('/old')
      ? new HttpResponse({ status: 302, headers: { location: '/new' } })
      : new HttpResponse({ status: 500 }),
  )
  const api = client
    .use(limit({ concurrency: 1, rate: { calls: 1, per: 100 } }))
    .use(retry({ retries: 1, baseDelay: 1 }))
  const failure = failureOf(api.get('/old'))
  await pass(400)
  expect((await failure).status).toBe(500)
  expect(seen.times).toEqual([0, 100, 200, 300])
})

test('the first wait is outside attemptTimeout, and a call that times out there is unsent', async () => {
  const api = scene().client.use(limit({ concurrency: 1 }))
  void api.get('/?ms=100')
  const late = failureOf(api.get('/', { timeout: 50 }))
  const patient = api.get('/', { attemptTimeout: 10 })
  await pass(110)
  expect(await late).toMatchObject({ sent: false, duringTrip: false })
  expect((await patient).status).toBe(200)
})

test.each(['/', '/old'])('a deadline in the queue is neutral for the breaker: %s', async (path) => {
  const { client } = scene(({ request }) => {
    return new HttpResponse({ status: request.href.endsWith('/old') ? 302 : 200, headers: { location: '/' } })
  })
  const api = client.use(circuitBreaker({ consecutiveFailures: 1 })).use(limit({ rate: { calls: 1, per: 100 } }))
  if (path === '/') await api.get('/')
  const late = failureOf(api.get(path, { timeout: 50 }))
  await pass(100)
  expect((await late).name).toBe('TimeoutError')
  expect((await api.get('/')).status).toBe(200)
})

test.each([
  ['outside', 'on a 401'],
  ['inside', 'on a 401'],
  ['outside', 'up front'],
  ['inside', 'up front'],
])('%s auth(), a token fetched %s neither deadlocks nor exceeds the limit', async (place, when) => {
  const { client, seen } = scene(({ request }) => {
    return new HttpResponse({ status: request.headers.get('authorization') === 'Bearer old' ? 401 : 200 })
  })
  let fetched: Promise<string> | undefined
  const refresh = () => {
    fetched ??= client.post('/token?ms=5', {}, { auth: false } as object).then(() => 'new')
    return fetched
  }
  const layers = [limit({ concurrency: 1 }), auth(when === 'up front' ? { token: refresh } : { token: 'old', refresh })]
  for (const layer of place === 'outside' ? layers : layers.reverse()) client.use(layer as Middleware)
  const calls = Promise.all(Array.from({ length: 5 }, async () => (await client.get('/?ms=5')).status))
  await pass(500)
  expect(await calls).toEqual([200, 200, 200, 200, 200])
  expect(seen.peak).toBe(1)
})

test.each([
  [{ concurrency: 0 }, 'concurrency'],
  [{ rate: { calls: 1 } }, 'per'],
  [{ rate: { calls: 1.5, per: 1 } }, 'calls'],
  [{ rate: { calls: 1, per: 0 } }, 'per'],
  [{ store: {} }, 'takeRate'],
  [{ store: { takeRate() {} } }, 'needs `rate`'],
])('refuses %j by name', (options, name) => {
  expect(() => limit(options as never)).toThrow(InvalidRequestError)
  expect(() => limit(options as never)).toThrow(name)
})

test.each<[string, RateStore['takeRate'], number]>([
  ['rejects', () => Promise.reject(new Error('down')), 0],
  ['answers nonsense', () => ({ granted: Number.NaN, wait: 0 }), 0],
  ['hangs', () => new Promise(() => {}), 250],
])('a store that %s is asked once, leaves the local rate, and is used again later', async (_, fault, delay) => {
  const { client, seen } = scene()
  const takeRate = vi.fn<RateStore['takeRate']>((_, { wanted }) => ({ granted: wanted, wait: 0 }))
  takeRate.mockImplementationOnce(fault)
  const api = client.use(limit({ rate: { calls: 2, per: 100 }, store: { takeRate } }))
  for (let i = 0; i < 4; i++) void api.get('/')
  await pass(2000)
  expect(seen.times).toEqual([delay, delay, delay + 100, delay + 100])
  expect(takeRate).toHaveBeenCalledTimes(1)
  await api.get('/')
  await api.get('/')
  expect(takeRate.mock.calls.map(([, { wanted }]) => wanted)).toEqual([1, 0, 1])
})

test('a wait for the store is no place in the queue, but a wait for its rate is', async () => {
  const grants = [{ granted: 1, wait: 0 }]
  const store = { takeRate: () => grants.pop() ?? { granted: 0, wait: 50 } }
  const api = scene().client.use(limit({ rate: { calls: 5, per: 100 }, maxQueue: 0, store }))
  expect((await api.get('/')).status).toBe(200)
  await expect(api.get('/')).rejects.toThrow(QueueFullError)
})

test('any mix of calls, aborts and time keeps the limits and the order, and leaves no timer', async () => {
  const step = fc.record({ gap: fc.nat(20), ms: fc.nat(40), abortAfter: fc.option(fc.nat(60), { freq: 2 }) })
  const few = fc.integer({ min: 1, max: 4 })
  const steps = fc.array(step, { maxLength: 25, size: 'max' })
  const property = fc.asyncProperty(steps, few, few, fc.boolean(), async (steps, concurrency, calls, isDelayed) => {
    const { client, seen } = scene()
    const api = client.use(limit({ concurrency, rate: { calls, per: 50 } }))
    if (isDelayed) api.use((ctx, next) => ctx.sleep(5).then(() => next()))
    const outcomes = []
    for (const [i, { gap, ms, abortAfter }] of steps.entries()) {
      const controller = new AbortController()
      if (abortAfter !== null) setTimeout(() => controller.abort('gone'), abortAfter)
      outcomes.push(
        api.get(`/${i}?ms=${ms}`, { signal: controller.signal }).catch((error) => expect(error).toBe('gone')),
      )
      await pass(gap)
    }
    await pass(5000)
    await Promise.all(outcomes)

    const order = seen.paths.map((path) => Number(path.slice(1)))
    expect(order).toEqual([...order].sort((a, b) => a - b))
    expect(seen.peak).toBeLessThanOrEqual(concurrency)
    for (const time of seen.times) {
      expect(seen.times.filter((other) => other >= time && other < time + 50).length).toBeLessThanOrEqual(calls)
    }
    expect(vi.getTimerCount()).toBe(0)
  })
  await fc.assert(property)
}, 60_000)
