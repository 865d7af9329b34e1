import { createClient, HttpResponse, TimeoutError } from 'shallot-http'
import { beforeEach, describe, expect, test, vi } from 'vitest'
import { failureOf, serve } from '../support/server.js'

const URL = 'http://127.0.0.1/'
const never = () => new Promise(() => {})

describe('with fake time', () => {
  beforeEach(() => void vi.useFakeTimers())

  test('abort rejects the edge, every pending next and every sleep, though the innermost layer hangs', async () => {
    const controller = new AbortController()
    const heard = []
    const listening = async (ctx, next) => {
      ctx.sleep(1e6).catch((reason) => heard.push(reason))
      await next().catch((reason) => heard.push(reason))
      await never()
    }
    const call = createClient().use(listening).use(listening).use(never).get(URL, { signal: controller.signal })
    controller.abort('enough')
    expect(await failureOf(call)).toBe('enough')
    expect(heard).toEqual(['enough', 'enough', 'enough', 'enough'])
    expect(vi.getTimerCount()).toBe(0)
  })

  test('a layer cannot recover from the deadline, and nothing is sent after it', async () => {
    const transport = vi.fn(never)
    const client = createClient({ transport, timeout: 100 }).use((ctx, next) =>
      next(ctx.fork())
        .catch(() => next(ctx.fork()))
        .catch(() => new HttpResponse()),
    )
    const failure = failureOf(client.get(URL))
    await vi.advanceTimersByTimeAsync(100)
    expect(await failure).toMatchObject({ name: 'TimeoutError', option: 'timeout', duringTrip: true, attempts: 1 })
    expect(transport).toHaveBeenCalledOnce()
  })

  test('a deadline that passes before any trip says that nothing was sent', async () => {
    const failure = failureOf(createClient().use(never).get(URL))
    await vi.advanceTimersByTimeAsync(30_000)
    expect(await failure).toMatchObject({ sent: false, duringTrip: false, attempts: 0 })
  })

  test('a timeout or a sleep longer than a timer can count is kept', async () => {
    const DAY = 86_400_000
    const woke = vi.fn()
    const failed = vi.fn()
    createClient({ timeout: 40 * DAY })
      .use((ctx) =>
        ctx
          .sleep(30 * DAY)
          .then(woke)
          .then(never),
      )
      .get(URL)
      .catch(failed)
    const calls = []
    for (const days of [29, 1, 9, 1]) {
      await vi.advanceTimersByTimeAsync(days * DAY)
      calls.push(woke.mock.calls.length + failed.mock.calls.length)
    }
    expect(calls).toEqual([0, 1, 1, 2])
  })

  test('signal, aborted and onAbort agree, and a broken listener does not silence the rest', async () => {
    const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
    const [heard, left, late] = [vi.fn(), vi.fn(), vi.fn()]
    let context
    const call = createClient({ timeout: 5 }).use((ctx) => {
      context = ctx
      ctx.onAbort(() => JSON.parse('{'))
      ctx.onAbort(left)()
      ctx.onAbort(heard)
      return never()
    })
    const failure = failureOf(call.get(URL))
    const { signal } = context
    await vi.advanceTimersByTimeAsync(5)
    const error = await failure
    context.onAbort(late)
    expect([context.aborted, signal.reason, heard.mock.calls, late.mock.calls]).toEqual([
      true,
      error,
      [[error]],
      [[error]],
    ])
    expect(left).not.toHaveBeenCalled()
    expect(logged).toHaveBeenCalledOnce()
  })

  test('a call that succeeds is not aborted, and leaves no timer', async () => {
    const heard = vi.fn()
    await createClient({ transport: async () => new HttpResponse() })
      .use((ctx, next) => ctx.onAbort(heard) && next())
      .get(URL)
    expect([heard.mock.calls, vi.getTimerCount()]).toEqual([[], 0])
  })

  describe('a detached fork', () => {
    async function detach() {
      let fork
      const ended = vi.fn()
      await createClient({ transport: never, timeout: 100 })
        .use((ctx, next) => {
          fork = ctx.fork({ detached: true })
          next(fork).catch(ended)
          return new HttpResponse()
        })
        .get(URL)
      return { fork, ended }
    }

    test('outlives its caller, until a deadline that can be moved', async () => {
      const { fork, ended } = await detach()
      fork.deadline += 100
      await vi.advanceTimersByTimeAsync(199)
      expect(ended).not.toHaveBeenCalled()
      await vi.advanceTimersByTimeAsync(1)
      expect(ended).toHaveBeenCalledWith(expect.any(TimeoutError))
    })

    test('ends at once on a deadline that has passed', async () => {
      const { fork } = await detach()
      fork.deadline = 0
      expect([fork.aborted, fork.signal.reason.duringTrip, vi.getTimerCount()]).toEqual([true, true, 0])
    })

    test('has its own abort, which other contexts lack', async () => {
      const { fork, ended } = await detach()
      fork.abort('done')
      await vi.advanceTimersByTimeAsync(0)
      expect([ended.mock.calls, vi.getTimerCount()]).toEqual([[['done']], 0])
      const client = createClient().use((ctx) => ctx.fork().abort())
      expect((await failureOf(client.get(URL))).message).toContain('detached')
    })
  })
})

describe('what a call opened and nobody took', () => {
  async function endless() {
    const open = new Set()
    const server = await serve((_, response, count) => {
      open.add(count)
      response.on('close', () => open.delete(count)).write(`stream ${count}`)
    })
    return { ...server, expectOpen: (counts) => vi.waitFor(() => expect([...open]).toEqual(counts), 10_000) }
  }
  const firstChunk = async ({ stream }) => Buffer.from((await stream.getReader().read()).value).toString()

  test('a discarded stream is cancelled, even one that a layer had wrapped', async () => {
    const { url, expectOpen } = await endless()
    const response = await createClient()
      .use(async (ctx, next) => (await next(ctx.fork())) && next(ctx.fork()))
      .use(async (_ctx, next) => {
        const inner = await next()
        inner.stream = inner.stream.pipeThrough(new TransformStream())
      })
      .stream(url)
    expect(await firstChunk(response)).toBe('stream 2')
    await expectOpen([2])
  })

  test.each([
    ['throws', () => Promise.reject(new Error('no'))],
    ['starts to read it and throws', ({ stream }) => stream.getReader() && Promise.reject(new Error('no'))],
    ['answers by itself', () => new HttpResponse({ body: 'own' })],
  ])('a stream is cancelled when an outer layer %s', async (_, instead) => {
    const { url, requests, expectOpen } = await endless()
    await createClient()
      .use((_ctx, next) => next().then(instead))
      .stream(url)
      .catch(() => {})
    expect(requests).toHaveLength(1)
    await expectOpen([])
  })

  test('a stream that a layer has yet to read stays open until its own ends', async () => {
    const { url, expectOpen } = await endless()
    const { stream } = await createClient()
      .use(async (_ctx, next) => {
        const inner = await next()
        async function* shouted() {
          for await (const chunk of inner.stream) yield Buffer.from(chunk).toString().toUpperCase()
        }
        return new HttpResponse({ body: shouted() })
      })
      .stream(url)
    for await (const chunk of stream) {
      expect(Buffer.from(chunk).toString()).toBe('STREAM 1')
      break
    }
    await expectOpen([])
  })

  test('the loser of a race is cancelled', async () => {
    const hungUp = vi.fn()
    const waiting = []
    const { url } = await serve((_, response) => {
      if (waiting.push(response) < 2) response.on('close', hungUp)
      else response.end('fast')
    })
    const client = createClient().use((ctx, next) => Promise.race([next(ctx.fork()), next(ctx.fork())]))
    expect((await client.get(url)).text()).toBe('fast')
    await vi.waitFor(() => expect(hungUp).toHaveBeenCalled(), 10_000)
  })
})
