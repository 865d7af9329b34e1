// Which calls pay for a run of failures, when it is hard to tell an outage from one route or tenant.
import { HttpResponse } from 'shallot-http'
import { beforeEach, expect, test, vi } from 'vitest'
import { RECOMMENDED, stack, times } from './orders.js'

beforeEach(() => void vi.useFakeTimers())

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
      circuitBreaker: { onStateChange: (change) => changes.push(change), ...layers.circuitBreaker },
    },
  )
  const start = (path, tenant?) =>
    api.get(path, { tenant }).then(
      ({ status }) => status,
      (error) => error.status ?? error.name,
    )
  async function call(path, tenant?) {
    const outcome = start(path, tenant)
    await vi.advanceTimersByTimeAsync(1)
    return outcome
  }
  return { api, seen, changes, start, call }
}

const NAMES = ['ann', 'bob', 'cy', 'dee', 'eve', 'flo', 'gus', 'hal', 'ivy', 'jo']
const ONCE = { layers: { retry: { retries: 0 } } }

test.each(['/reports/NAME', '/orgs/NAME/reports'])('%s is one route, though its ids are words', async (route) => {
  const { call } = site(({ path }) => (path.includes('reports') ? 500 : 200), ONCE)
  for (const name of NAMES) await call(route.replace('NAME', name), name)
  expect(await call(route.replace('NAME', 'zed'), 'zed')).toBe('CircuitOpenError')
  expect([await call('/users', 'ann'), await call('/orgs/ann/users', 'ann')]).toEqual([200, 200])
})

test('an outage opens the circuit for everybody when tenants take turns', async () => {
  const { call, seen } = site(() => 500, ONCE)
  for (const name of NAMES) for (const path of 'abcdefghijkl') await call(`/${path}`, name)
  expect(await call('/z', 'zed')).toBe('CircuitOpenError')
  expect(seen.length).toBe(30)
})

test('a tenant that fails on one route after another costs only itself', async () => {
  const { call } = site(({ tenant }) => (tenant === 'noisy' ? 500 : 200), ONCE)
  for (const path of 'abcde') for (let n = 0; n < 10; n++) await call(`/${path}`, 'noisy')
  expect([await call('/z', 'noisy'), await call('/a', 'quiet')]).toEqual(['CircuitOpenError', 200])
})

test('a broken route that shares a circuit with a mended one cannot keep it shut', async () => {
  let isBlip = true
  const { call } = site(({ path }) => (isBlip || path === '/broken' ? 500 : 200), ONCE)
  for (const [n, name] of NAMES.entries()) await call(n % 2 ? '/broken' : '/users', name)
  expect(await call('/users')).toBe('CircuitOpenError')
  isBlip = false
  await vi.advanceTimersByTimeAsync(30_000)
  const outcomes = [await call('/broken'), await call('/users'), await call('/broken'), await call('/users')]
  expect([outcomes[1], outcomes[3]]).toEqual([200, 200])
})

test("one tenant's failed probe does not keep a mended route shut for the others", async () => {
  let isDown = false
  const { call } = site(({ tenant }) => (isDown || tenant === 'noisy' ? 500 : 200), ONCE)
  await call('/items', 'noisy')
  await call('/items', 'quiet')
  isDown = true
  for (const name of NAMES) await call('/items', name)
  expect(await call('/items', 'quiet')).toBe('CircuitOpenError')
  isDown = false
  await vi.advanceTimersByTimeAsync(30_000)
  expect([await call('/items', 'noisy'), await call('/items', 'quiet')]).toEqual([500, 200])
})

test.each([40, 200])("%i of one tenant's 429s leave retries for ten other tenants", async (count) => {
  const failed = new Set()
  const answer = ({ tenant }) => (tenant === 'noisy' ? 429 : failed.size < failed.add(tenant).size ? 502 : 200)
  const { start } = site(answer, { order: ['auth', 'retry'] })
  const noisy = times(count, () => start('/items', 'noisy'))
  await vi.runAllTimersAsync()
  await noisy
  const quiet = Promise.all(NAMES.map((name) => start('/items', name)))
  await vi.runAllTimersAsync()
  expect(await quiet).toEqual(Array(10).fill(200))
})
