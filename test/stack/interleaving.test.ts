import { getEventListeners } from 'node:events'
import fc from 'fast-check'
import { HttpResponse, NetworkError, ShallotError } from 'shallot-http'
import { expect, test, vi } from 'vitest'
import { ORDERS, stack } from './orders.js'

const PATHS = ['/a', '/b']
const USERS = ['ann', 'bob']
const COOLDOWN = 40
const bug = new Error('A bug in a layer')

const moment = fc.integer({ min: 0, max: 150 })
const aCall = fc.record({
  at: fc.oneof(fc.constant(0), moment),
  method: fc.constantFrom('GET', 'GET', 'GET', 'POST'),
  path: fc.constantFrom(...PATHS),
  user: fc.constantFrom(...USERS),
  abortAfter: fc.option(moment, { nil: undefined, freq: 2 }),
  timeout: fc.oneof(fc.integer({ min: 1, max: 100 }), fc.constant(5000)),
  attemptTimeout: fc.constantFrom(undefined, 20),
})
const aTrip = fc.record({
  takes: fc.integer({ min: 0, max: 30 }),
  outcome: fc.constantFrom(200, 401, 404, 429, 500, 503, 'reset', 'hang', 'bug'),
})

/** Fakes time, and gives a function that lists the pending timers that would keep a process alive. */
function watchTimers() {
  vi.useFakeTimers()
  const pending = new Set()
  const { setTimeout: set, clearTimeout: clear } = globalThis
  vi.stubGlobal('setTimeout', (run, ms, ...values) => {
    const timer = set(() => {
      pending.delete(timer)
      run(...values)
    }, ms)
    pending.add(timer)
    return timer
  })
  vi.stubGlobal('clearTimeout', (timer) => {
    pending.delete(timer)
    clear(timer)
  })
  return () => [...pending].filter((timer) => timer.hasRef())
}

/** An origin that follows `script`, and is healthy once that is used up. */
function scripted(script) {
  const origin = { script: [...script], open: 0, trips: 0, transport }
  async function transport(ctx) {
    const { takes, outcome } = origin.script.shift() ?? { takes: 1, outcome: 200 }
    origin.trips++
    origin.open++
    await ctx.sleep(outcome === 'hang' ? 1e9 : takes).finally(() => origin.open--)
    if (outcome === 'bug') throw bug
    if (outcome === 'reset') throw new NetworkError('The connection was reset', { sent: true, transient: true })
    const headers = outcome === 429 || outcome === 503 ? { 'retry-after': '0.05' } : {}
    const user = ctx.request.headers.get('authorization').split(/[ -]/)[1]
    return new HttpResponse({ status: outcome, headers, body: { user, path: ctx.request.url.pathname } })
  }
  return origin
}

test('whatever the order and the interleaving, every call settles and nothing is left behind', async () => {
  const liveTimers = watchTimers()
  const scenario = [
    fc.constantFrom(...ORDERS),
    fc.array(aCall, { minLength: 1, maxLength: 16, size: 'max' }),
    fc.array(aTrip, { maxLength: 24, size: 'max' }),
  ]
  async function check(order, calls, script) {
    const origin = scripted(script)
    const api = stack(
      order,
      { baseUrl: 'http://api.test', transport: origin.transport },
      {
        auth: { token: (ctx) => `${ctx.options.user}-0`, refresh: async (rejected) => `${rejected}0` },
        cache: { ttl: 20 },
        retry: { baseDelay: 10, maxDelay: 40, jitter: 'none' },
        circuitBreaker: { consecutiveFailures: 2, cooldown: COOLDOWN },
      },
    )
    const runs = calls.map(({ at, path, abortAfter, ...options }) => {
      const controller = new AbortController()
      const run = { path, user: options.user, signal: controller.signal }
      run.dueAt = Date.now() + at + Math.min(options.timeout, abortAfter ?? Number.POSITIVE_INFINITY)
      setTimeout(async () => {
        const abort = abortAfter === undefined ? undefined : setTimeout(() => controller.abort(), abortAfter)
        const [result] = await Promise.allSettled([api.request(path, { ...options, signal: run.signal })])
        clearTimeout(abort)
        Object.assign(run, result, { settledAt: Date.now() })
      }, at)
      return run
    })
    for (let step = 0; step < 600 && runs.some((run) => !run.status); step++) await vi.advanceTimersByTimeAsync(10)

    for (const { status, value, reason, signal, path, user, dueAt, settledAt } of runs) {
      expect(settledAt, 'settled by its abort or deadline').toBeLessThanOrEqual(dueAt + 1)
      if (status === 'fulfilled') expect(value.data).toEqual({ user, path })
      else if (reason !== bug && reason !== signal.reason) expect(reason).toBeInstanceOf(ShallotError)
      expect(getEventListeners(signal, 'abort')).toEqual([])
    }
    expect(origin.open, 'trips that nobody waits for').toBe(0)
    expect(liveTimers().length, 'timers that keep the process alive').toBe(0)
    const { trips } = origin
    await vi.advanceTimersByTimeAsync(1000)
    expect(origin.trips, 'nothing is sent later').toBe(trips)

    // A flight that was left would be joined, and a probe slot that was left would keep the circuit open.
    origin.script = []
    for (const [path, user] of PATHS.flatMap((path) => USERS.map((user) => [path, user]))) {
      const settled = Promise.allSettled([api.get(path, { user, timeout: 50 })])
      await vi.advanceTimersByTimeAsync(51)
      const [{ value, reason }] = await settled
      expect(reason).toBeUndefined()
      expect(value.data).toEqual({ user, path })
    }
    expect(origin.trips).toBe(trips + 4)

    await vi.advanceTimersByTimeAsync(120_000)
    expect(vi.getTimerCount(), 'timers of any kind, once idle').toBe(0)
  }
  await fc.assert(fc.asyncProperty(...scenario, check), { numRuns: 300 })
}, 120_000)
