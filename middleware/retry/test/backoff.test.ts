// Apart from the tests over sockets, whose connections would set timers on the fake clock as they close.
import fc from 'fast-check'
import { createClient, HttpResponse } from 'shallot-http'
import { retry } from 'shallot-http/retry'
import { describe, expect, test, vi } from 'vitest'
import { failureOf } from '../../../test/support/server.js'

test('an abort while backing off rejects at once, and nothing is sent later', async () => {
  vi.useFakeTimers()
  const transport = vi.fn(async () => new HttpResponse({ status: 503 }))
  const controller = new AbortController()
  const client = createClient({ transport }).use(retry({ jitter: 'none' }))
  const failure = failureOf(client.get('http://127.0.0.1/', { signal: controller.signal }))
  await vi.advanceTimersByTimeAsync(100)
  controller.abort('enough')
  expect(await failure).toBe('enough')
  expect(vi.getTimerCount()).toBe(0)
  await vi.advanceTimersByTimeAsync(60_000)
  expect(transport).toHaveBeenCalledTimes(1)
})

describe('backoff', { timeout: 30_000 }, () => {
  /** The time between the trips of a call that always fails. */
  async function waitsFor(options) {
    const times: number[] = []
    const transport = async () => {
      times.push(Date.now())
      return new HttpResponse({ status: 503 })
    }
    const failure = failureOf(createClient({ transport, timeout: false }).use(retry(options)).get('http://127.0.0.1/'))
    await vi.runAllTimersAsync()
    await failure
    return times.slice(1).map((time, index) => time - times[index])
  }

  test('doubles from 200 ms under full jitter by default', async () => {
    vi.useFakeTimers()
    vi.spyOn(Math, 'random').mockReturnValue(0.5)
    expect(await waitsFor({})).toEqual([100, 200, 400])
  })

  test.each(['full', 'decorrelated', 'none'])('stays within its bounds with jitter %s', async (jitter) => {
    vi.useFakeTimers()
    const random = vi.spyOn(Math, 'random')
    const settings = fc.record({
      retries: fc.integer({ min: 1, max: 8 }),
      baseDelay: fc.nat(5000),
      maxDelay: fc.nat(100_000),
      factor: fc.oneof(fc.double({ min: 1, max: 5, noNaN: true }), fc.constant(1e300)),
    })
    const chance = fc.double({ min: 0, max: 1, maxExcluded: true, noNaN: true })
    await fc.assert(
      fc.asyncProperty(settings, chance, async (options, roll) => {
        const { retries, baseDelay, maxDelay, factor } = options
        random.mockReturnValue(roll)
        const waits = await waitsFor({ ...options, jitter })
        expect(waits).toHaveLength(retries)
        waits.forEach((wait, index) => {
          const plain = Math.floor(Math.min(maxDelay, baseDelay && baseDelay * factor ** index))
          const tripled = Math.min(maxDelay, 3 * Math.max(baseDelay, waits[index - 1] ?? 0))
          const bounds = {
            none: [plain, plain],
            full: [0, plain],
            decorrelated: [Math.min(baseDelay, maxDelay), tripled],
          }
          expect(wait).toBeGreaterThanOrEqual(bounds[jitter][0])
          expect(wait).toBeLessThanOrEqual(bounds[jitter][1])
        })
      }),
      { numRuns: 60 },
    )
  })

  test.each(['full', 'decorrelated'])('keeps %s jitter at the cap', async (jitter) => {
    vi.useFakeTimers()
    const waits = await waitsFor({ jitter, retries: 40, maxDelay: 1000 })
    expect(new Set(waits.slice(20)).size).toBeGreaterThan(5)
  })
})
