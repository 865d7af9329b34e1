import { createClient, HttpResponse } from 'shallot-http'
import { retry } from 'shallot-http/retry'
import { beforeEach, expect, test, vi } from 'vitest'
import { failureOf } from '../../../test/support/server.js'

vi.setConfig({ testTimeout: 60_000 })
beforeEach(() => void vi.useFakeTimers())

/** A client whose server fails a seeded share of trips. One timer serves all trips that end together, for speed. */
function simulate(faults: number, { failAfter = 1, succeedAfter = 50, ...options } = {}) {
  const server = { faults, requests: 0 }
  const ticks = new Map()
  let seed = 7
  const transport = async () => {
    server.requests++
    seed = (seed * 48_271) % 2_147_483_647
    const fails = seed / 2_147_483_647 < server.faults
    const latency = fails ? failAfter : succeedAfter
    const end = Date.now() + latency
    if (!ticks.has(end)) ticks.set(end, new Promise((resolve) => setTimeout(resolve, latency)))
    await ticks.get(end)
    return new HttpResponse({ status: fails ? 503 : 200 })
  }
  const settings = { baseUrl: 'http://127.0.0.1', transport, throwHttpErrors: false, timeout: false } as const
  const client = createClient(settings).use(retry({ jitter: 'none', ...options }))

  async function run(calls: number, concurrency: number) {
    const before = server.requests
    let left = calls
    let denied = 0
    const work = async () => {
      while (left-- > 0) {
        const { ok, meta } = await client.get('/')
        if (!ok && meta.attempts < 4) denied++
      }
    }
    const done = Promise.all(Array.from({ length: concurrency }, work))
    await vi.runAllTimersAsync()
    await done
    return { denied, requests: server.requests - before }
  }
  return { client, server, run }
}

test.each([
  [2000, 1, {}],
  [10_000, 50, {}],
  [5000, 5000, {}],
  [3000, 3000, { failAfter: 50, succeedAfter: 1 }],
])('denies no retry when one trip in five fails: %i calls, %i at a time, %o', async (calls, concurrency, timing) => {
  const { denied, requests } = await simulate(0.2, timing).run(calls, concurrency)
  expect(denied).toBe(0)
  expect(requests).toBeGreaterThan(calls * 1.2)
})

test.each([10, 10_000])('keeps an outage of 10,000 calls, %i at a time, to 11,000 requests', async (concurrency) => {
  expect((await simulate(1).run(10_000, concurrency)).requests).toBeLessThanOrEqual(11_000)
})

test('a long healthy period saves up no storm, and retries return with health', async () => {
  const { server, run } = simulate(0)
  await run(20_000, 2000)
  server.faults = 1
  expect((await run(10_000, 100)).requests).toBeLessThanOrEqual(11_000)
  server.faults = 0
  await run(100, 10)
  server.faults = 0.2
  expect((await run(1000, 10)).denied).toBe(0)
})

test("a small script's calls keep all their retries", async () => {
  expect(await simulate(1).run(30, 1)).toEqual({ denied: 0, requests: 120 })
})

test('budget: false denies nothing', async () => {
  expect(await simulate(1, { budget: false }).run(200, 20)).toEqual({ denied: 0, requests: 800 })
})

test("one origin's outage leaves another's retries alone", async () => {
  const { client, run } = simulate(1)
  expect((await run(200, 10)).denied).toBeGreaterThan(0)
  const other = client.extend({ baseUrl: 'http://127.0.0.1:81' }).get('/')
  await vi.runAllTimersAsync()
  expect((await other).meta.attempts).toBe(4)
})

test('a retry that waits on hung trips gives up before its deadline, and hears an abort', async () => {
  const { client, server, run } = simulate(1, { succeedAfter: 3_600_000 })
  await run(200, 10)
  server.faults = 0
  for (let count = 0; count < 20; count++) client.get('/hung')
  await vi.advanceTimersByTimeAsync(1)
  server.faults = 1

  const timers = vi.getTimerCount()
  const controller = new AbortController()
  const aborted = failureOf(client.get('/', { signal: controller.signal }))
  await vi.advanceTimersByTimeAsync(1000)
  controller.abort('enough')
  expect(await aborted).toBe('enough')
  expect(vi.getTimerCount()).toBe(timers)

  const hurried = client.get('/', { timeout: 2000 })
  await vi.advanceTimersByTimeAsync(1999)
  expect((await hurried).status).toBe(503)
})
