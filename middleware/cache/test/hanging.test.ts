import { compose, createClient, HttpResponse, isServerFailure, TimeoutError } from 'shallot-http'
import { cache } from 'shallot-http/cache'
import { circuitBreaker } from 'shallot-http/circuit-breaker'
import { dedupe } from 'shallot-http/dedupe'
import { retry } from 'shallot-http/retry'
import { expect, test, vi } from 'vitest'
import { asyncStorage } from '../../../test/support/async-storage.js'
import { failureOf, json, serve } from '../../../test/support/server.js'
import { mapStore, setUp } from './setup.js'

const covering = () => cache({ staleIfError: 600_000 })

/** A client with a stale entry, whose server holds every later request. */
async function hanging(layers) {
  const held = []
  const server = await serve((_, response, count) =>
    count === 1 ? json(response, 'old', 200, { 'cache-control': 'max-age=0' }) : held.push(response),
  )
  const api = createClient({ baseUrl: server.url }).use(compose(layers))
  await api.get('/')
  return { api, held }
}

test.for([
  ['outermost', () => [covering(), dedupe(), retry(), circuitBreaker()]],
  ['innermost', () => [circuitBreaker(), retry(), dedupe(), covering()]],
] as const)('the stale entry stands in for a server that hangs, with the cache %s', async ([, layers]) => {
  const { api } = await hanging(layers())
  for (const { data, meta } of await Promise.all([0, 1].map(() => api.get('/', { timeout: 1000 })))) {
    expect([data, meta.cache]).toEqual(['old', 'stale'])
  }
})

test('a layer further in learns that the server hangs', async () => {
  const blamed = []
  const watcher = (ctx, next) =>
    next().catch((error) => {
      blamed.push(isServerFailure(ctx, error))
      throw error
    })
  const { api } = await hanging([covering(), dedupe(), watcher])
  expect((await api.get('/', { timeout: 1000 })).meta.cache).toBe('stale')
  await vi.waitFor(() => expect(blamed).toEqual([true]), 5000)
})

test('an answer that comes after the stale one was given is stored', async () => {
  vi.useFakeTimers()
  let calls = 0
  const server = async (ctx) => {
    if (calls++ > 0) await ctx.sleep(950)
    return new HttpResponse({ status: 200, headers: { 'cache-control': 'max-age=1' }, body: `v${calls}` })
  }
  server.identity = () => undefined
  const api = createClient({ baseUrl: 'http://127.0.0.1', timeout: 1000 }).use(covering()).use(server)
  await api.get('/')
  await vi.advanceTimersByTimeAsync(5000)
  const slow = api.get('/')
  await vi.advanceTimersByTimeAsync(960)
  expect([(await slow).text(), (await api.get('/')).text()]).toEqual(['v1', 'v2'])
})

test('an abort is not covered, and ends the request', async () => {
  const { api, held } = await hanging([covering()])
  const controller = new AbortController()
  const failure = failureOf(api.get('/', { signal: controller.signal }))
  await vi.waitUntil(() => held.length === 1, 5000)
  controller.abort()
  expect((await failure).name).toBe('AbortError')
  await vi.waitUntil(() => held[0].destroyed, 5000)
})

test('a stream that a layer further out drops is cancelled', async () => {
  const dropper = async (ctx, next) => {
    await next()
    if (ctx.request.streaming) throw new Error('mine')
  }
  const { api, held } = await hanging([dropper, covering()])
  const failure = failureOf(api.fetch('/'))
  await vi.waitUntil(() => held.length === 1, 5000)
  held[0].writeHead(200, { 'cache-control': 'no-store' }).write('part')
  expect((await failure).message).toBe('mine')
  await vi.waitUntil(() => held[0].destroyed, 5000)
})

test('an entry that was invalidated meanwhile does not stand in', async () => {
  const layer = covering()
  const { api } = await hanging([layer])
  const failure = failureOf(api.get('/', { timeout: 300 }))
  await layer.clear()
  expect(await failure).toBeInstanceOf(TimeoutError)
})

test.each(['listLabels', 'dropEntries'])('clear() rejects if %s hangs', async (method) => {
  vi.useFakeTimers()
  const store = { ...mapStore(), listLabels: () => ['a'], [method]: () => new Promise(() => {}) }
  const failure = failureOf(cache({ store }).clear())
  await vi.advanceTimersByTimeAsync(10_000)
  expect((await failure).message).toContain('did not answer')
})

test('a store that hung is tried again after its cooldown, though the clock was set back', async () => {
  vi.useFakeTimers()
  const getEntry = vi.fn().mockReturnValueOnce(new Promise(() => {}))
  const api = createClient({ baseUrl: 'http://127.0.0.1' })
    .use(cache({ store: { ...mapStore(), getEntry } }))
    .use(() => new HttpResponse({ status: 204 }))
  await Promise.all([api.get('/'), vi.advanceTimersByTimeAsync(1000)])
  vi.setSystemTime(Date.now() - 3_600_000)
  await vi.advanceTimersByTimeAsync(5000)
  await api.get('/')
  expect(getEntry).toHaveBeenCalledTimes(2)
})

test("a store's methods run in their caller's async context, whoever reads the stream", async () => {
  const user = asyncStorage()
  const seen = []
  const note = (name) => () => seen.push(`${name} ${user.getStore()}`) && []
  const methods = ['getEntry', 'reserveEntry', 'setEntry', 'dropEntries', 'listLabels']
  const { api, layer } = await setUp(
    { 'cache-control': 'max-age=9' },
    { store: Object.fromEntries(methods.map((name) => [name, note(name)])) },
  )
  const response = await user.run('ada', () => api.fetch('/a'))
  await user.run('bob', () => response.text())
  await user.run('cy', () => api.delete('/a'))
  await user.run('di', () => layer.clear())
  expect(seen).toEqual(['getEntry ada', 'reserveEntry ada', 'setEntry ada', 'dropEntries cy', 'listLabels di'])
})

test.each(['getEntry', 'reserveEntry', 'setEntry', 'dropEntries'])(
  'a hung %s does not use up a short timeout',
  async (name) => {
    const server = await serve((_, response) => json(response, 'fresh'))
    const store = { ...mapStore(), reserveEntry: () => 'one', [name]: () => new Promise(() => {}) }
    const api = createClient({ baseUrl: server.url, timeout: 990 }).use(cache({ store }))
    expect((await api.get('/')).data).toBe('fresh')
    expect((await api.put('/', {})).data).toBe('fresh')
  },
)
