import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { createClient } from 'shallot-http'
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

test('an abort ends a long Retry-After from a real server', async () => {
  const { url, requests } = await refusing({ 'retry-after': '3000' })
  const controller = new AbortController()
  const onRetry = () => void setImmediate(() => controller.abort('enough'))
  const client = createClient({ timeout: false }).use(retry({ maxWait: Infinity, onRetry }))
  expect(await failureOf(client.get(url, { signal: controller.signal }))).toBe('enough')
  expect(requests).toHaveLength(1)
})

describe('in a script', () => {
  // Its limits are an hour long, so a timer left behind would hold the process until it is killed.
  const run = async (url) => {
    const script = `
      import { createClient } from 'shallot-http'
      import { retry } from 'shallot-http/retry'
      const client = createClient({ timeout: 3_600_000 }).use(retry({ retries: 1, baseDelay: 300, jitter: 'none' }))
      client.get(process.argv[1]).then(({ data }) => console.log(data), (error) => console.log(error.attempts))`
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
