import { getEventListeners, once } from 'node:events'
import { createClient, TimeoutError } from 'shallot-http'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { failureOf, serve } from '../../support/server.js'
import { transports } from '../../support/transports.js'

const fakeTime = () => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] })
const stalling = () => serve((_, response) => response.write('a'))

describe.each(transports)('$name: time and cancellation', ({ transport }) => {
  const client = () => createClient({ transport: transport() })

  test.each(['timeout', 'attemptTimeout', 'idleTimeout'])('%s ends a stalled body, and hangs up', async (option) => {
    const { url, server } = await stalling()
    const closed = once(server, 'request').then(([, response]) => once(response, 'close'))
    fakeTime()
    const onDownloadProgress = () => setImmediate(() => vi.advanceTimersByTime(5000))
    const error = await failureOf(client().get(url, { [option]: 5000, onDownloadProgress }))
    expect(error).toBeInstanceOf(TimeoutError)
    expect(error).toMatchObject({ option, sent: true })
    await closed
  })

  test('a stream outlives timeout and attemptTimeout, but not idleTimeout', async () => {
    const { url } = await stalling()
    fakeTime()
    const { stream } = await client().stream(url, { timeout: 5000, attemptTimeout: 5000, idleTimeout: 9000 })
    // Time in which nobody reads is no silence of the server's.
    await vi.advanceTimersByTimeAsync(20_000)
    const reader = stream.getReader()
    expect((await reader.read()).value).toHaveLength(1)
    const failure = failureOf(reader.read())
    await vi.advanceTimersByTimeAsync(9000)
    expect((await failure).option).toBe('idleTimeout')
  })

  test("abort fails a stream with the signal's reason", async () => {
    const controller = new AbortController()
    const { stream } = await client().stream((await stalling()).url, { signal: controller.signal })
    controller.abort(new Error('enough'))
    expect(await failureOf(stream.pipeTo(new WritableStream()))).toBe(controller.signal.reason)
  })

  test('a call aborted while it connects is never sent', async () => {
    const { url, requests } = await serve((_, response) => response.end())
    const api = client()
    const controller = new AbortController()
    const failure = failureOf(api.post(`${url}/aborted`, {}, { signal: controller.signal }))
    controller.abort()
    expect(await failure).toBe(controller.signal.reason)
    await api.get(url)
    await api.close()
    expect(requests.map((seen) => seen.url)).toEqual(['/'])
  })

  test('calls that share a signal leave no listener and raise no warning', async () => {
    const { url } = await serve((_, response) => response.end())
    const warn = vi.spyOn(process, 'emitWarning')
    const { signal } = new AbortController()
    const api = client()
    for (let round = 0; round < 40; round++)
      await Promise.all(Array.from({ length: 50 }, () => api.get(url, { signal })))
    expect(getEventListeners(signal, 'abort')).toEqual([])
    expect(warn).not.toHaveBeenCalled()
  })

  test.each([
    [undefined, 'abcd'],
    [30_000, 'timeout'],
  ])('an 80 s upload under timeout %s gives %s', async (timeout, outcome) => {
    const { url } = await serve(({ body }, response) => response.end(body))
    fakeTime()
    // The two clocks have drifted apart since the last call, by too little to count as a jump.
    await client().get(url)
    vi.setSystemTime(Date.now() + 90)
    // A transport may read ahead after the call has failed, which must not move the next test's clock.
    let isOver = false
    onTestFinished(() => {
      isOver = true
    })
    async function* slowly() {
      for (const letter of 'abcd') {
        if (isOver) return
        vi.advanceTimersByTime(20_000)
        yield letter
      }
    }
    const call = client().put(url, slowly(), { timeout })
    expect(
      await call.then(
        (response) => response.text(),
        (error) => error.option,
      ),
    ).toBe(outcome)
  })
})
