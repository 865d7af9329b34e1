import fc from 'fast-check'
import { beforeEach, expect, test, vi } from 'vitest'
import { hang, later, rig } from './rig.js'

vi.setConfig({ testTimeout: 120_000 })
beforeEach(() => void vi.useFakeTimers())

const RATE_ONLY = { consecutiveFailures: Infinity }

test('ten failures in a row open it, and a success starts the count again', async () => {
  const { call, repeat, states, server } = rig({ minimumCalls: Infinity })
  await repeat(9, 500)
  await call(404)
  await repeat(9, 500)
  expect(states).toEqual([])
  expect((await call(500)).status).toBe(500)
  expect(await call(200)).toMatchObject({ code: 'ERR_CIRCUIT_OPEN', retryAfterMs: 250 })
  expect(server.requests).toBe(20)
})

test.each([
  [0.5, 10, 10],
  [0.5, 0, 20],
  [0.55, 45, 55],
  [1, 0, 20],
])('a failureRate of %d opens it after %d successes and %d failures', async (failureRate, successes, failures) => {
  const { call, repeat, states } = rig({ ...RATE_ONLY, failureRate })
  await repeat(successes, 200)
  await repeat(failures - 1, 503)
  expect(states).toEqual([])
  await call(503)
  expect(states).toEqual(['open'])
})

test('failures and successes both leave the window', async () => {
  const { repeat, states } = rig(RATE_ONLY)
  await repeat(19, 500)
  await vi.advanceTimersByTimeAsync(10_000)
  await repeat(1, 500)
  await repeat(100, 200)
  await vi.advanceTimersByTimeAsync(10_000)
  await repeat(19, 500)
  expect(states).toEqual([])
  await repeat(1, 500)
  expect(states).toEqual(['open'])
})

test('calls in flight count toward the total, but not once they have ended as neutral', async () => {
  const { call, repeat, states } = rig(RATE_ONLY)
  const controller = new AbortController()
  const pending = Array.from({ length: 100 }, () => call(hang, { signal: controller.signal }))
  await vi.advanceTimersByTimeAsync(2000)
  await repeat(30, 500)
  controller.abort()
  await Promise.all(pending)
  expect(states).toEqual([])
  await call(500)
  expect(states).toEqual(['open'])
})

test('"in a row" is by order of starting, whatever the order of ending', async () => {
  const calls = fc.array(fc.record({ kind: fc.constantFrom('F', 'F', 'S', 'n'), ms: fc.nat(20) }), { size: 'medium' })
  const replies = { F: 500, S: 200, n: 0 }
  const inner = [(ctx, next) => (ctx.options.neutral ? ctx.options.reply().then(() => Promise.reject(0)) : next())]
  await fc.assert(
    fc.asyncProperty(calls, async (plan) => {
      const { call, states } = rig({ minimumCalls: Infinity, consecutiveFailures: 6 }, { inner })
      for (const { kind, ms } of plan) call(later(ms, replies[kind]), { neutral: kind === 'n' })
      await vi.advanceTimersByTimeAsync(21)
      const order = plan.map(({ kind }) => kind).join('')
      expect(states).toEqual(order.replaceAll('n', '').includes('FFFFFF') ? ['open'] : [])
    }),
  )
})

test.each([
  [100, 1, 50],
  [1000, 1, 50],
  [1000, 1, 15_000],
  [100, 25_000, 50],
  [1000, 25_000, 50],
])('20% faults never open it: %d in flight, failing in %d ms, succeeding in %d', async (width, failMs, okMs) => {
  const { call, states, server } = rig()
  const ticks = new Map()
  let seed = 7
  function reply() {
    seed = (seed * 48_271) % 2_147_483_647
    const [ms, status] = seed / 2_147_483_647 < 0.2 ? [failMs, 502] : [okMs, 200]
    // One timer serves all trips that end together, since fake timers are slow in their thousands.
    const end = Date.now() + ms
    if (!ticks.has(end)) ticks.set(end, later(ms, 0)())
    return ticks.get(end).then(() => status)
  }
  let left = 10_000
  const workers = Array.from({ length: width }, async () => {
    while (left-- > 0) await call(reply, { timeout: false })
  })
  await vi.runAllTimersAsync()
  await Promise.all(workers)
  expect(states).toEqual([])
  expect(server.requests).toBe(10_000)
})

const RULES = [
  ['the rate', RATE_ONLY],
  ['failures in a row', { minimumCalls: Infinity }],
]

test.each(RULES)('%s opens it on a burst in a total outage', async (_rule, options) => {
  const { call, states } = rig(options)
  for (let made = 0; made < 200; made++) call(later(5, 503))
  await vi.advanceTimersByTimeAsync(5)
  expect(states).toEqual(['open'])
})

test.each(RULES)('%s opens it when every call of a steady flow hangs past the window', async (_rule, options) => {
  const { call, states } = rig(options)
  for (let made = 0; made < 330; made++) {
    call(hang, { timeout: 30_000 })
    await vi.advanceTimersByTimeAsync(100)
  }
  expect(states).toEqual(['open', 'half-open'])
})
