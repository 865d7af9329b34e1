import { compose, createClient, HttpResponse, NetworkError, status } from 'shallot-http'
import { circuitBreaker } from 'shallot-http/circuit-breaker'
import { limit } from 'shallot-http/limit'
import { offline } from 'shallot-http/offline'
import { retry } from 'shallot-http/retry'
import { retryAfter } from 'shallot-http/retry-after'
import { standard } from 'shallot-http/standard'
import { describe, expect, test } from 'vitest'

const baseUrl = 'https://api.test'
const answering = (statusOf) => async (ctx) => new HttpResponse({ status: statusOf(ctx.request) })
const clientOf = (statusOf = (_) => 200) =>
  createClient({ baseUrl, transport: answering(statusOf), throwHttpErrors: false })
const reporting = (name, status) =>
  Object.assign(
    Object.defineProperty((_, next) => next(), 'name', { value: name }),
    { status },
  )

describe('status(client)', () => {
  test('reaches composed layers, two of one name, and those of an extended client', () => {
    const first = reporting('quota', () => [{ left: 1 }])
    const bundle = Object.assign(compose([first, reporting('quota', () => [{ left: 2 }])]), {
      status: () => [{ n: 3 }],
    })
    const parent = clientOf()
      .use(compose([bundle]))
      .use(first)
    const child = parent.extend().use(reporting('', () => []))
    expect(status(parent)).toEqual({ quota: [{ left: 1 }, { left: 2, instance: '2' }], [bundle.name]: [{ n: 3 }] })
    expect(status(child)).toEqual({ ...status(parent), anonymous: [] })
  })

  test('keeps 100 flat rows of a layer, and outlives one that fails', () => {
    const api = clientOf()
      .use(reporting('throws', () => JSON.parse('secret')))
      .use(reporting('rejects', () => Promise.reject(new Error('secret'))))
      .use(reporting('many', () => Array.from({ length: 500 }, (_, n) => ({ n, nested: {}, odd: NaN }))))
    const failed = [{ error: 'status() threw, or gave no list of rows' }]
    const many = Array.from({ length: 100 }, (_, n) => ({ n }))
    expect(status(api)).toEqual({ throws: failed, rejects: failed, many })
  })

  test('refuses what is no client', () => {
    expect(() => status({} as never)).toThrow('status() takes a client')
  })

  test('a layer gets one function for all clients that report the same', async () => {
    const seen = new Set<() => unknown>()
    const api = clientOf()
      .use(standard())
      .use((ctx, next) => {
        seen.add(ctx.clientStatus)
        return next()
      })
    await api.get('/')
    await api.extend({ headers: { a: 'b' } }).get('/')
    expect([...seen].map((read) => read())).toEqual([status(api)])
    await api.extend().use(circuitBreaker()).get('/')
    expect(seen.size).toBe(2)
  })
})

describe('circuits', () => {
  test('one that is open for a route shows, without the route', async () => {
    const api = clientOf(({ href }) => (href.includes('ann') ? 500 : 200)).use(circuitBreaker())
    await api.get('/ok')
    for (let i = 0; i < 30; i++) await api.get('/users/ann').catch(() => {})
    expect(status(api).circuitBreaker).toEqual([
      { key: baseUrl, state: 'open', scope: 'route', retryAfterMs: expect.any(Number) },
      { key: baseUrl, state: 'closed', scope: 'all', retryAfterMs: 0 },
    ])
  })

  test('the open one of many tenants comes first, and no tenant is named', async () => {
    const key = ({ request }) => request.headers.get('x-tenant')
    const api = clientOf((request) => (key({ request }) === 'tenant-150' ? 500 : 200))
    api.use(circuitBreaker({ key, consecutiveFailures: 1, cooldown: 60_000 }))
    for (let i = 0; i < 200; i++) await api.get('/', { headers: { 'x-tenant': `tenant-${i}` } })
    const rows = status(api).circuitBreaker
    expect(rows).toHaveLength(100)
    expect(rows[0]).toMatchObject({ key: expect.stringMatching(/^#\d+$/), state: 'open', scope: 'all' })
    expect(JSON.stringify(rows)).not.toContain('tenant')
  })
})

describe('the other layers', () => {
  test('the longest queue comes first, and no key of the user is shown', async () => {
    const stop = new AbortController()
    const api = createClient({ baseUrl, signal: stop.signal, transport: () => new Promise(() => {}) })
    api.use(limit({ concurrency: 1, key: ({ request }) => request.route }))
    const calls = Promise.allSettled(['/ann', '/bob', '/bob', '/bob'].map((path) => api.get(path)))
    const key = expect.stringMatching(/^#\d+$/)
    expect(status(api).limit).toEqual([
      { key, running: 1, waiting: 2 },
      { key, running: 1, waiting: 0 },
    ])
    stop.abort()
    await calls
    expect(status(api).limit).toEqual(Array(2).fill({ key, running: 0, waiting: 0 }))
  })

  test("callers' pauses are counted in one row", async () => {
    const transport = async () => new HttpResponse({ status: 429, headers: { 'retry-after': '20' } })
    const api = createClient({ baseUrl, transport, throwHttpErrors: false }).use(retryAfter({ retries: 0 }))
    expect(status(api)).toEqual({ retryAfter: [] })
    for (const authorization of ['ann', 'bob']) await api.get('/', { headers: { authorization } })
    const retryAfterMs = expect.closeTo(20_000, -4)
    expect(status(api).retryAfter).toEqual([{ key: baseUrl, reason: 'rate-limit', pauses: 2, retryAfterMs }])
  })

  test('a retry is taken from the budget', async () => {
    const api = clientOf(() => 503).use(retry({ retries: 1 }))
    await api.get('/')
    expect(status(api).retry).toEqual([{ key: baseUrl, retriesLeft: 99, waiting: 0 }])
  })

  test('the cache inside standard() tells its size', async () => {
    const transport = async () => new HttpResponse({ status: 200, body: 'x'.repeat(5000) })
    const api = createClient({ baseUrl, transport }).use(standard({ cache: { ttl: 60_000, maxBytes: 1e6 } }))
    await api.get('/')
    expect(Object.keys(status(api))).toEqual(['cache', 'retry', 'retryAfter', 'circuitBreaker'])
    expect(status(api).cache).toEqual([{ entries: 1, bytes: expect.any(Number), maxBytes: 1e6 }])
    expect(status(api).cache[0].bytes).toBeGreaterThan(5000)
  })

  test('the offline backlog follows writes, discards and flushes', async () => {
    const records = new Map()
    const store = {
      list: async () => [...records.values()],
      put: async (record) => void records.set(record.id, record),
      remove: async (id) => void records.delete(id),
      exclusive: (task) => task(),
    }
    let isDown = true
    const queue = offline({ store, owner: 'ann', client: () => api })
    const api = clientOf((request) => {
      if (isDown) throw new NetworkError('no route', { request, sent: false })
      return 200
    }).use(queue)
    expect(status(api).offline).toEqual([])
    for (const n of [1, 2, 3]) await api.post('/', { n }).catch(() => {})
    expect(status(api).offline).toEqual([{ queued: 3, owners: 1 }])
    await queue.discard([...records.keys()][0])
    expect(status(api).offline).toEqual([{ queued: 2, owners: 1 }])
    isDown = false
    await queue.flush()
    expect(status(api).offline).toEqual([{ queued: 0, owners: 0 }])
  })
})
