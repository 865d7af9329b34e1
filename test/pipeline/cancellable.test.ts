import { createClient, HttpResponse, TimeoutError } from 'shallot-http'
import { dedupe } from 'shallot-http/dedupe'
import { beforeEach, expect, test, vi } from 'vitest'
import { failureOf, serve } from '../support/server.js'

const inChild = (ctx, next) => next(ctx.fork({ cancellable: true }))

/** A client whose server takes `ms`. `aborts` has the reason for each request that was cancelled. */
function slow(ms, ...layers) {
  const aborts = []
  async function transport(ctx) {
    const unsubscribe = ctx.onAbort((reason) => aborts.push(reason))
    await ctx.sleep(ms)
    unsubscribe()
    return new HttpResponse({ status: 200 })
  }
  const api = createClient({ baseUrl: 'http://api.test', transport })
  for (const layer of layers) api.use(layer)
  return { api, aborts }
}

beforeEach(() => void vi.useFakeTimers())

test('aborting a cancellable fork cancels its request, and leaves the call alive', async () => {
  const { api, aborts } = slow(100, async (ctx, next) => {
    const fork = ctx.fork({ cancellable: true })
    setTimeout(() => fork.abort('too slow'), 10)
    await expect(next(fork)).rejects.toBe('too slow')
    return next()
  })
  const call = api.get('/')
  await vi.advanceTimersByTimeAsync(110)
  expect([(await call).status, aborts, vi.getTimerCount()]).toEqual([200, ['too slow'], 0])
})

test("it ends with its caller's abort, and with the call's own timeout", async () => {
  const { api, aborts } = slow(1000, inChild, inChild)
  const controller = new AbortController()
  const failures = [failureOf(api.get('/', { signal: controller.signal })), failureOf(api.get('/', { timeout: 100 }))]
  controller.abort('gone')
  await vi.advanceTimersByTimeAsync(100)
  expect(await Promise.all(failures)).toEqual(aborts)
  expect(aborts[1]).toBeInstanceOf(TimeoutError)
  expect(aborts[1].duringTrip).toBe(true)
})

test('it follows a deadline that moves when a more patient caller joins', async () => {
  const { api } = slow(1000, dedupe(), inChild)
  const calls = [failureOf(api.get('/', { timeout: 300 })), api.get('/', { timeout: 10_000 })]
  await vi.advanceTimersByTimeAsync(1000)
  expect(await Promise.all(calls)).toMatchObject([{ name: 'TimeoutError' }, { status: 200 }])
})

test('it does not outlive its call', async () => {
  const { api, aborts } = slow(1000, (ctx, next) => {
    inChild(ctx, next)
    return new HttpResponse({ meta: { synthetic: true } })
  })
  await api.get('/')
  expect([aborts.length, vi.getTimerCount()]).toEqual([1, 0])
})

test('it cannot move the deadline', async () => {
  const { api } = slow(0, (ctx) => Object.assign(ctx.fork({ cancellable: true }), { deadline: 0 }))
  await expect(api.get('/')).rejects.toThrow('can set `deadline`')
})

test("the caller's signal still stops a stream that it opened", async () => {
  vi.useRealTimers()
  const { url } = await serve((_, response) => response.write('a'))
  const controller = new AbortController()
  const { stream } = await createClient().use(inChild).stream(url, { signal: controller.signal })
  const reader = stream.getReader()
  await reader.read()
  controller.abort('gone')
  await expect(reader.read()).rejects.toBe('gone')
})
