// What one request, route or tenant does wrong costs only that request, route or tenant.
import { createClient, HttpResponse, NetworkError, routeOf } from 'shallot-http'
import { beforeEach, describe, expect, test, vi } from 'vitest'
import { RECOMMENDED, stack, times } from './orders.js'

beforeEach(() => void vi.useFakeTimers())

const NEVER = 1e9

/** `answer` gives a status, or `{ status, body, after }`. `call` gives the status or the error's name. */
function site(answer, { order = RECOMMENDED, layers = {}, ...options } = {}) {
  const seen = []
  const changes = []
  async function transport(ctx) {
    const { method, url, headers } = ctx.request
    const request = { method, path: url.pathname, tenant: headers.get('authorization')?.slice(7) }
    const given = answer(request, seen.push(request))
    const { status = 200, body, after = 0 } = typeof given === 'number' ? { status: given } : given
    if (after) await ctx.sleep(after)
    return new HttpResponse({ status, body, headers: { 'cache-control': 'no-store' } })
  }
  const api = stack(
    order,
    { baseUrl: 'http://api.test', transport, ...options },
    {
      auth: { token: async ({ options }) => options.tenant ?? 'service' },
      ...layers,
      circuitBreaker: { cooldown: 30_000, onStateChange: (change) => changes.push(change), ...layers.circuitBreaker },
    },
  )
  const start = (path, tenant?) =>
    api.get(path, { tenant }).then(
      ({ status }) => status,
      (error) => error.status ?? error.name,
    )
  async function call(path, tenant?) {
    const outcome = start(path, tenant)
    // Under a cooldown of the user's, `retry()` waits for no probe, so this is time enough.
    await vi.advanceTimersByTimeAsync(30)
    return outcome
  }
  return { api, seen, changes, start, call }
}

describe('a request that the server ignores', () => {
  test.each([
    { timeout: 500, first: 'TimeoutError' },
    { timeout: 30_000, first: 'waiting' },
    { timeout: false, first: 'waiting' },
  ])('costs one call, with timeout: $timeout', async ({ timeout, first }) => {
    const { start } = site((_, count) => ({ after: count === 1 ? NEVER : 10 }), { timeout })
    const outcomes = Array(60).fill('waiting')
    for (const n of outcomes.keys()) {
      start('/busy').then((outcome) => {
        outcomes[n] = outcome
      })
      await vi.advanceTimersByTimeAsync(100)
    }
    expect(outcomes).toEqual([first, ...Array(59).fill(200)])
  })
})

test.each(['/users?page=1', '/users/7', '/search'])('after a write, %s does not join an older flight', async (path) => {
  let version = 0
  const { api } = site(({ method }) => (method === 'GET' ? { body: version, after: 100 } : { body: ++version }))
  const before = api.get(path)
  await vi.advanceTimersByTimeAsync(10)
  await api.post('/users')
  const after = times(2, () => api.get(path))
  await vi.advanceTimersByTimeAsync(100)
  expect((await before).data).toBe(0)
  expect((await after).map(({ data, meta }) => [data, meta.shared])).toEqual([
    [1, false],
    [1, true],
  ])
})

describe.each([[RECOMMENDED], [['circuitBreaker', 'auth']], [['retry', 'circuitBreaker', 'auth']]])(
  'under %j',
  (order) => {
    test('a broken route opens the circuit for itself, and closes it when it is mended', async () => {
      let status = 500
      const { call, changes } = site(({ path }) => (path.startsWith('/reports') ? status : 200), { order })
      for (let n = 0; n < 12; n++) await call(`/reports/${n}`, `tenant ${n}`)
      expect([await call('/reports/99', 'other'), await call('/users', 'tenant 1')]).toEqual(['CircuitOpenError', 200])
      status = 200
      await vi.advanceTimersByTimeAsync(30_000)
      expect(await call('/reports/99')).toBe(200)
      const only = { routes: ['/reports/*'], someCallers: false }
      expect(changes).toMatchObject(['open', 'half-open', 'closed'].map((to) => ({ key: 'http://api.test', to, only })))
    })

    test("one tenant's failures open it for that tenant", async () => {
      const { call } = site(({ tenant }) => (tenant === 'noisy' ? 500 : 200), { order })
      for (const path of 'abcdefghijkl') await call(`/${path}`, 'noisy')
      expect([await call('/z', 'noisy'), await call('/a', 'quiet')]).toEqual(['CircuitOpenError', 200])
    })
  },
)

test('an outage opens the circuit for everybody', async () => {
  const { call } = site(() => 500, { layers: { retry: { retries: 0 } } })
  for (const name of 'abcdefghij') await call(`/${name}`, name)
  expect(await call('/z', 'z')).toBe('CircuitOpenError')
})

test('refused connections open it for everybody, whoever met them', async () => {
  const { call } = site(() => {
    throw new NetworkError('refused', { sent: false })
  })
  for (let n = 0; n < 3; n++) await call('/a', 'a')
  expect(await call('/z', 'z')).toBe('CircuitOpenError')
})

test.each([{ consecutiveFailures: 10 }, { minimumCalls: 5 }, { key: () => 'all' }])(
  'with %o, one route opens the whole circuit',
  async (circuitBreaker) => {
    const { call } = site(({ path }) => (path === '/broken' ? 500 : 200), { layers: { circuitBreaker } })
    for (let n = 0; n < 3; n++) await call('/broken')
    expect(await call('/users', 'other')).toBe('CircuitOpenError')
  },
)

test('after an outage, a probe on a route that was broken before does not start a new cooldown', async () => {
  let isDown = false
  const layers = { retry: { retries: 0 }, circuitBreaker: { cooldown: undefined } }
  const { call } = site(({ path }) => (isDown || path === '/broken' ? 500 : 200), { layers })
  await call('/broken')
  await call('/users')
  isDown = true
  for (const name of 'abcdefghij') await call(`/${name}`, name)
  expect(await call('/users')).toBe('CircuitOpenError')
  isDown = false
  await vi.advanceTimersByTimeAsync(30_000)
  expect([await call('/broken'), await call('/users')]).toEqual([500, 200])
})

test.each([
  { name: "one tenant's 429s", status: 429, noise: () => ['/items', 'noisy'] },
  { name: "one tenant's 500s on many routes", status: 500, noise: (n) => [`/r${n}`, 'noisy'] },
  { name: "one route's 500s for many tenants", status: 500, noise: (n) => [`/broken/${n}`, `tenant ${n}`] },
  { name: "one route's 500s for the same tenant", status: 500, noise: (n) => [`/broken/${n}`, 'quiet'] },
])('$name leave retries for the others', async ({ status, noise }) => {
  const script = []
  const { start, call, seen } = site(() => script.shift() ?? status, { order: ['auth', 'retry'] })
  const noisy = times(200, (n) => start(...noise(n)))
  await vi.runAllTimersAsync()
  await noisy
  expect(seen.length).toBeLessThan(350)
  script.push(502, 200)
  expect(await call('/items', 'quiet')).toBe(200)
})

test('a clock that is set back does not lengthen a backoff or a cooldown', async () => {
  const layers = {
    retry: { baseDelay: 200, maxDelay: 200, jitter: 'none' },
    circuitBreaker: { consecutiveFailures: 1, cooldown: 150 },
  }
  const { start } = site((_, count) => (count === 1 ? 500 : 200), { layers })
  const outcome = start('/')
  await vi.advanceTimersByTimeAsync(100)
  vi.setSystemTime(Date.now() - 3_600_000)
  await vi.advanceTimersByTimeAsync(101)
  expect(await outcome).toBe(200)
})

test.each([
  ['/users/:id', { id: 'ann' }, '/users/:id'],
  ['/users/12/posts/3?page=2', undefined, '/users/*/posts/*'],
  ['/v1/files/0b9d6c1e-0a5b-4c57-9d0e-2f1f3a4b5c6d', undefined, '/v1/files/*'],
  ['/v1/customers/cus_9s6XKzkNRiz8i3/payment_methods', undefined, '/v1/customers/*/payment_methods'],
  ['/2024/a/1/2', undefined, '/2024/a/*/*'],
])('routeOf names %s', async (path, params, route) => {
  const api = createClient({ baseUrl: 'http://api.test', transport: async () => new HttpResponse() })
  expect(routeOf((await api.get(path, { params })).request)).toBe(route)
})
