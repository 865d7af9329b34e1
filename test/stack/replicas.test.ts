import fc from 'fast-check'
import { NetworkError } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { balance } from 'shallot-http/balance'
import { cache } from 'shallot-http/cache'
import { circuitBreaker } from 'shallot-http/circuit-breaker'
import { dedupe } from 'shallot-http/dedupe'
import { hedge } from 'shallot-http/hedge'
import { limit } from 'shallot-http/limit'
import { retry } from 'shallot-http/retry'
import { retryAfter } from 'shallot-http/retry-after'
import { beforeEach, expect, test, vi } from 'vitest'
import { simulate } from '../../middleware/hedge/test/simulation.js'

beforeEach(() => void vi.useFakeTimers())

const origins = [1, 2, 3, 4, 5].map((port) => `http://127.0.0.1:${port}`)
const factories = {
  auth: () => auth({ token: 'token', origins: ['http://127.0.0.1', ...origins] }),
  balance: () => balance({ origins }),
  cache,
  dedupe,
  retry: () => retry({ baseDelay: 20 }),
  hedge: () => hedge({ after: 50 }),
  retryAfter,
  circuitBreaker,
  limit: () => limit({ concurrency: 4 }),
}
const NAMES = Object.keys(factories)
const anOrder = fc.shuffledSubarray(NAMES, { minLength: NAMES.length })
const aReply = fc
  .tuple(
    fc.constantFrom(1, 20, 55, 70, 300),
    fc.constantFrom(
      { status: 200 },
      { status: 500 },
      { status: 503, headers: { 'retry-after-ms': '30' } },
      { status: 429, headers: { 'retry-after-ms': '5' } },
      { error: ({ request }) => new NetworkError('reset', { request, sent: true }) },
      { error: ({ request }) => new NetworkError('refused', { request, sent: false }), isRefused: true },
    ),
  )
  .map(([delay, ending]) => ({ delay, ...ending }))
const aScript = fc.array(aReply, { minLength: 6 })
const setUp = (order) => simulate(order.map((name) => factories[name]()))

test('in any order, a read ends within four trips, each to another replica and with its token', async () => {
  const warn = vi.spyOn(console, 'warn')
  const property = fc.asyncProperty(anOrder, aScript, async (order, script) => {
    const { requests } = await setUp(order).play(script)
    expect(requests.length).toBeLessThanOrEqual(4)
    expect(new Set(requests.map(({ sent }) => sent.origin)).size).toBe(requests.length)
    for (const { sent } of requests) {
      expect(origins).toContain(sent.origin)
      expect(sent.headers.get('authorization')).toBe('Bearer token')
    }
  })
  await fc.assert(property, { numRuns: 200 })
  expect(warn).not.toHaveBeenCalled()
})

test('in any order, a write reaches at most one replica that may act on it', async () => {
  const property = fc.asyncProperty(anOrder, aScript, async (order, script) => {
    const { api, play } = setUp(order)
    const { requests } = await play(script, () => api.post('/orders', {}))
    const acting = script.slice(0, requests.length).filter(({ status, isRefused }) => status !== 429 && !isRefused)
    expect(acting.length).toBeLessThanOrEqual(1)
    expect(requests.length).toBeLessThanOrEqual(4)
  })
  await fc.assert(property, { numRuns: 200 })
})

test("in any order, a slow read's second request goes to another replica", async () => {
  const property = fc.asyncProperty(anOrder, async (order) => {
    const { took, requests } = await setUp(order).play([{ delay: 1000 }])
    expect(took).toBeLessThan(100)
    expect(new Set(requests.map(({ sent }) => sent.origin)).size).toBe(2)
  })
  await fc.assert(property, { numRuns: 50 })
})
