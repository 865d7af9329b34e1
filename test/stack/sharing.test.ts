import { setImmediate as nextTurn } from 'node:timers/promises'
import { HttpResponse, NetworkError } from 'shallot-http'
import { CircuitOpenError } from 'shallot-http/circuit-breaker'
import { expect, test, vi } from 'vitest'
import { asyncStorage } from '../support/async-storage.js'
import { failureOf } from '../support/server.js'
import { inEveryOrder, ORDERS, stack, times } from './orders.js'

vi.setConfig({ testTimeout: 120_000 })

/** A client whose transport answers a turn of the event loop later, so that calls made together overlap. */
function site(order, answer, options?) {
  const trips = []
  async function transport({ request }) {
    const count = trips.push(`${request.method} ${request.url.pathname}`)
    await nextTurn()
    return new HttpResponse(answer(request, count))
  }
  return { api: stack(order, { baseUrl: 'http://api.test', transport }, options), trips }
}

const reset = () => new NetworkError('The connection was reset', { sent: true, transient: true })

test('a write that answers with a Location has both URLs refetched, and no other', () =>
  inEveryOrder(async (order) => {
    const { api, trips } = site(order, ({ method }) => (method === 'GET' ? {} : { headers: { location: '/b' } }))
    const readAll = () => Promise.all(['/a', '/b', '/c'].map((path) => api.get(path)))
    await readAll()
    await api.post('/a', {})
    await readAll()
    expect(trips.slice(4).sort()).toEqual(['GET /a', 'GET /b'])
  }))

test('a read that was in flight during a write is neither joined nor stored afterwards', () =>
  inEveryOrder(async (order) => {
    let version = 1
    let release
    const held = new Promise((resolve) => {
      release = resolve
    })
    async function transport({ request }) {
      if (request.method === 'PUT') version++
      const body = { version }
      if (body.version === 1) await held
      return new HttpResponse({ body })
    }
    const api = stack(order, { baseUrl: 'http://api.test', transport })
    const early = times(2, () => api.get('/a'))
    await nextTurn()
    await api.put('/a', {})
    const late = api.get('/a')
    await nextTurn()
    release()
    expect((await early).map(({ data }) => data.version)).toEqual([1, 1])
    expect((await late).data.version).toBe(2)
    expect((await api.get('/a')).data.version).toBe(2)
  }))

test.each([{ vary: 'a, *' }, { 'cache-control': 'max-age="=,;' }])('a response with %o is not reused', (headers) =>
  inEveryOrder(async (order) => {
    const { api } = site(order, (_, count) => ({ headers, body: { count } }))
    await times(2, () => api.get('/a'))
    expect((await api.get('/a')).meta.cache).toBe('miss')
  }),
)

test("when a flight's inner layer throws, every waiter gets that error and the flight is gone", () =>
  inEveryOrder(async (order) => {
    const { api, trips } = site(order, () => ({}))
    const bug = new Error('bug')
    let isBroken = true
    api.use(async function broken(_, next) {
      await nextTurn()
      if (isBroken) throw bug
      return next()
    })
    for (const error of await times(12, () => failureOf(api.get('/a')))) expect(error).toBe(bug)
    isBroken = false
    expect((await api.get('/a')).status).toBe(200)
    expect(trips).toHaveLength(1)
  }))

test('Set-Cookie reaches only the caller whose request fetched it', () =>
  inEveryOrder(async (order) => {
    const { api, trips } = site(order, () => ({ headers: { 'set-cookie': 'session=1' } }))
    const responses = [...(await times(3, () => api.get('/a'))), await api.get('/a')]
    expect(responses.map(({ headers }) => headers.get('set-cookie'))).toEqual(['session=1', null, null, null])
    expect(trips).toHaveLength(1)
  }))

test("a waiter is still answered, and the answer has no cookie, when the flight's first caller leaves", () =>
  inEveryOrder(async (order) => {
    const first = new AbortController()
    const { api, trips } = site(order, () => {
      first.abort()
      return { headers: { 'set-cookie': 'session=1' } }
    })
    const [error, response] = await Promise.all([failureOf(api.get('/a', { signal: first.signal })), api.get('/a')])
    expect(error).toBe(first.signal.reason)
    expect(response.headers.get('set-cookie')).toBe(null)
    expect(trips).toHaveLength(1)
  }))

test('users whose tokens come from AsyncLocalStorage stay apart through flights, re-sends and a refresh', () => {
  const current = asyncStorage()
  const auth = { token: () => `${current.getStore()}-old`, refresh: async () => `${current.getStore()}-new` }
  return inEveryOrder(async (order) => {
    function answer({ headers }, count) {
      const [, user, age] = headers.get('authorization').split(/[ -]/)
      if (count === 1) return { status: 429, headers: { 'retry-after': '0' } }
      if (count === 2) throw reset()
      return age === 'new' ? { body: { user } } : { status: 401 }
    }
    const { api } = site(order, answer, { auth })
    const users = ['ann', 'bob', 'ann', 'bob']
    const responses = await Promise.all(users.map((user) => current.run(user, () => api.get('/me'))))
    expect(responses.map(({ data }) => data.user)).toEqual(users)
  })
})

test('behind an undeclared layer, a waiter sends its own request in its own async context', async () => {
  vi.spyOn(console, 'warn').mockImplementation(() => {})
  const current = asyncStorage()
  const users = ['ann', 'bob', 'cat']
  for (const order of ORDERS) {
    const { api } = site(order, ({ headers }) => ({ body: { user: headers.get('x-user') } }))
    api.use(function undeclared(ctx, next) {
      ctx.request.headers.set('x-user', current.getStore())
      return next()
    })
    for (const round of ['together', 'later']) {
      const seen = await Promise.all(users.map((user) => current.run(user, () => api.get('/me'))))
      expect(
        seen.map(({ data }) => data.user),
        `${order}, ${round}`,
      ).toEqual(users)
    }
  }
})

test.each([
  { name: '500', fail: () => ({ status: 500 }) },
  {
    name: 'network error',
    fail() {
      throw reset()
    },
  },
])('the breaker counts one shared $name once', ({ fail }) =>
  inEveryOrder(async (order) => {
    const { api, trips } = site(order, fail, { retry: { retries: 0 }, circuitBreaker: { consecutiveFailures: 3 } })
    for (let flight = 1; flight <= 3; flight++) {
      await times(4, () => failureOf(api.get('/a')))
      expect(trips, 'flights that the circuit let through').toHaveLength(flight)
    }
    expect(await failureOf(api.get('/a'))).toBeInstanceOf(CircuitOpenError)
  }),
)

test("the breaker's fallback is never cached", () =>
  inEveryOrder(async (order) => {
    let made = 0
    const fallback = () => new HttpResponse({ headers: { 'cache-control': 'max-age=60' }, body: { made: ++made } })
    const { api } = site(order, () => ({ status: 500 }), { circuitBreaker: { consecutiveFailures: 1, fallback } })
    await api.get('/a', { retry: false, throwHttpErrors: false })
    const together = await times(2, async () => (await api.get('/a')).data.made)
    expect(new Set(together).size, 'each caller has its own').toBe(2)
    expect((await api.get('/a')).data).toEqual({ made })
    expect(made).toBeGreaterThan(Math.max(...together))
  }))

test('a made-up refusal is not cached, retried or counted by the breaker', async () => {
  vi.useFakeTimers({ toFake: ['Date', 'performance', 'setTimeout', 'clearTimeout'] })
  const onRetry = vi.fn()
  const options = { cache: { force: true }, retry: { onRetry }, circuitBreaker: { consecutiveFailures: 2 } }
  const paused = new Map()
  await inEveryOrder(async (order) => {
    const answer = (_, count) => (count === 1 ? { status: 503, headers: { 'retry-after': '50' } } : {})
    const { api, trips } = site(order, answer, options)
    for (const path of ['/first', '/a', '/a', '/a']) expect((await failureOf(api.get(path))).status).toBe(503)
    expect(trips).toHaveLength(1)
    paused.set(order, api)
  })
  expect(onRetry).not.toHaveBeenCalled()
  await vi.advanceTimersByTimeAsync(60_000)
  await inEveryOrder(async (order) => expect((await paused.get(order).get('/a')).status).toBe(200))
})
