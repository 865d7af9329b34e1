import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import fc from 'fast-check'
import { createClient, HttpResponse } from 'shallot-http'
import { retry } from 'shallot-http/retry'
import { describe, expect, test, vi } from 'vitest'
import { failureOf, json, serve } from '../../../test/support/server.js'

const refusing = (headers = {}, times = 1) =>
  serve((_, response, count) => (count <= times ? json(response, {}, 503, headers) : json(response, 'ok')))

describe('Retry-After', () => {
  test.each([
    ['0', 0],
    ['0.5', 500],
    ['Wed, 21 Oct 2015 07:28:00 GMT', 0],
    ['-3', 7],
    ['soon', 7],
  ])('%s means a wait of %i ms', async (value, delay) => {
    const times: number[] = []
    const { url } = await serve((_, response, count) => {
      times.push(Date.now())
      json(response, {}, count === 1 ? 503 : 200, { 'retry-after': value })
    })
    const onRetry = vi.fn()
    await createClient()
      .use(retry({ baseDelay: 7, maxDelay: 7, jitter: 'none', onRetry }))
      .get(url)
    expect(onRetry.mock.calls.map(([event]) => event.delay)).toEqual([delay])
    expect(times[1] - times[0]).toBeGreaterThanOrEqual(delay)
  })

  test('gives up now on a wait beyond maxWait, and exposes it', async () => {
    const { url } = await refusing({ 'retry-after': '86400' })
    const error = await failureOf(createClient({ timeout: false }).use(retry()).get(url))
    expect(error).toMatchObject({ status: 503, attempts: 1, retryAfterMs: 86_400_000 })
  })

  test.each([{ 'retry-after': '40' }, {}])('gives up now on a wait past the deadline, given %o', async (headers) => {
    const onRetry = vi.fn()
    const client = createClient().use(retry({ baseDelay: 40_000, maxDelay: 40_000, jitter: 'none', onRetry }))
    expect(await failureOf(client.get((await refusing(headers)).url))).toMatchObject({ status: 503, attempts: 1 })
    expect(onRetry).not.toHaveBeenCalled()
  })
})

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

test('an abort ends a long Retry-After from a real server', async () => {
  const { url, requests } = await refusing({ 'retry-after': '3000' })
  const controller = new AbortController()
  const onRetry = () => void setImmediate(() => controller.abort('enough'))
  const client = createClient({ timeout: false }).use(retry({ maxWait: Infinity, onRetry }))
  expect(await failureOf(client.get(url, { signal: controller.signal }))).toBe('enough')
  expect(requests).toHaveLength(1)
})

describe('backoff', () => {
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

describe('in a script', () => {
  // Its limits are an hour long, so a timer left behind would hold the process until it is killed.
  const run = async (url) => {
    const script = `
      import { createClient } from 'shallot-http'
      import { retry } from 'shallot-http/retry'
      const client = createClient({ timeout: 3_600_000 }).use(retry({ retries: 1, baseDelay: 300, jitter: 'none' }))
      client.get(process.argv[1]).then(({ data }) => console.log(data), (error) => console.log(error.attempts))
      process.on('unhandledRejection', () => process.exit(1))`
    const options = { cwd: import.meta.dirname, timeout: 20_000 }
    return (await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script, url], options)).stdout
  }

  test('an awaited backoff keeps the process alive', { timeout: 30_000 }, async () => {
    expect(await run((await refusing({ connection: 'close' })).url)).toBe('ok\n')
  })

  test('a failed last call lets the process exit', { timeout: 30_000 }, async () => {
    expect(await run((await refusing({}, 9)).url)).toBe('2\n')
  })
})
