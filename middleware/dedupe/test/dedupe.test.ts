import { createClient, HttpResponse, NetworkError } from 'shallot-http'
import { dedupe } from 'shallot-http/dedupe'
import { describe, expect, test, vi } from 'vitest'
import { asyncStorage } from '../../../test/support/async-storage.js'
import { failureOf, json, serve } from '../../../test/support/server.js'

const times = (count, make) => Promise.all(Array.from({ length: count }, (_, at) => make(at)))
const eventually = (check) => vi.waitFor(check, 10_000)

async function setup(
  handler = (seen, response, count) => json(response, { count, user: seen.headers['x-user'] }),
  options = {},
) {
  const server = await serve(handler)
  return { ...server, client: createClient({ baseUrl: server.url }).use(dedupe(options)) }
}

/** A server that answers a GET only when told to. */
async function held() {
  const waiting = []
  const made = await setup((seen, response) => (seen.method === 'GET' ? waiting.push(response) : response.end()))
  return { ...made, waiting, arrived: (count) => eventually(() => expect(waiting).toHaveLength(count)) }
}

describe('sharing', () => {
  test('1,000 identical calls cause one request, and the next call another', async () => {
    const { client, requests } = await setup()
    const responses = await times(1000, () => client.get('/a'))
    expect(requests).toHaveLength(1)
    expect(responses.map(({ meta }) => [meta.shared, meta.attempts])).toEqual([
      [false, 1],
      ...Array(999).fill([true, 1]),
    ])
    expect((await client.get('/a')).data.count).toBe(2)
  })

  test("no caller can change another's response, and a cookie reaches only the one that fetched it", async () => {
    const { client } = await setup((_, response) =>
      json(response, { list: [] }, 200, { 'set-cookie': 'a=1', 'x-a': '1' }),
    )
    const tamper = (response) => {
      response.data.list.push(1)
      response.headers.delete('x-a')
      response.bytes().fill(0)
      return response
    }
    const [first, second, third] = await Promise.all([
      client.get('/').then(tamper),
      client.get('/'),
      client.get('/', { responseType: 'text' }),
    ])
    expect([second.data, second.headers.get('x-a'), third.data]).toEqual([{ list: [] }, '1', '{"list":[]}'])
    expect([first, second].map(({ headers }) => headers.get('set-cookie'))).toEqual(['a=1', null])
  })

  test.each([
    { headers: { 'x-user': 'bob' } },
    { headers: { 'accept-language': 'de' } },
    { headers: { range: 'bytes=0-1' } },
    { query: { page: 2 } },
    { method: 'HEAD' },
    { redirect: 'manual' },
    { maxResponseBytes: 1000 },
    { cache: 'reload' },
  ])('%j separates flights', async (options) => {
    const { client, requests } = await setup()
    await times(6, (at) => client.request('/a', at % 2 ? options : {}))
    expect(requests).toHaveLength(2)
  })

  test("a layer further in gets each call's own option, and equal options share", async () => {
    const { client, requests } = await setup()
    client.use((ctx, next) => {
      ctx.request.headers.set('x-request-id', ctx.options.tag)
      return next()
    })
    await Promise.all(['A', 'B', 'A'].map((tag) => client.get('/', { tag })))
    expect(requests.map(({ headers }) => headers['x-request-id']).sort()).toEqual(['A', 'B'])
  })

  const cyclic = { list: [] }
  cyclic.list.push(cyclic)
  test.each([
    ['equal literals', { a: 1, b: [2] }, { b: [2], a: 1 }, 1],
    ['one cyclic value', cyclic, cyclic, 1],
    ['a number and its text', 1, '1', 2],
    ['two functions', { pick: () => 'a' }, { pick: () => 'b' }, 2],
    ['two maps', new Map([[1, 1]]), new Map([[1, 2]]), 2],
  ])("a layer's option is compared by what it holds: %s", async (_, one, other, flights) => {
    const { client, requests } = await setup()
    await Promise.all([client.get('/', { tag: one }), client.get('/', { tag: other })])
    expect(requests).toHaveLength(flights)
  })

  test('tracing headers and ignoreHeaders do not', async () => {
    const { client, requests } = await setup(undefined, { ignoreHeaders: ['X-Nonce'] })
    await times(3, (at) => client.get('/a', { headers: { 'x-request-id': at, 'x-nonce': at } }))
    expect(requests).toHaveLength(1)
  })

  test.each([
    ['dedupe: false', (client) => client.get('/', { dedupe: false })],
    ['a POST', (client) => client.post('/')],
    ['a stream', (client) => client.stream('/').then(({ stream }) => stream.cancel())],
    ['a call that reports progress', (client) => client.get('/', { onDownloadProgress() {} })],
  ])('%s passes through', async (_, call) => {
    const { client, requests } = await setup()
    await times(3, () => call(client))
    expect(requests).toHaveLength(3)
  })

  test('a call made after a write never joins an older flight, whose end leaves the newer one open', async () => {
    const { client, waiting, arrived } = await held()
    const before = client.get('/a')
    await arrived(1)
    await client.put('/a', {}, { dedupe: false })
    const after = [client.get('/a')]
    await arrived(2)
    json(waiting[0], 'old')
    expect((await before).data).toBe('old')
    after.push(client.get('/a'))
    json(waiting[1], 'new')
    expect((await Promise.all(after)).map(({ data }) => data)).toEqual(['new', 'new'])
  })

  test('refuses nonsense options', async () => {
    expect(() => dedupe({ ignoreHeaders: 'x' })).toThrow(/`ignoreHeaders` must be an array/)
    const { client } = await setup()
    expect((await failureOf(client.get('/', { dedupe: 'no' }))).message).toMatch(/`dedupe` must be a boolean/)
  })
})

describe('leaving', () => {
  test("the flight survives its leader's abort", async () => {
    const { client, waiting, arrived } = await held()
    const controller = new AbortController()
    const leader = failureOf(client.get('/', { signal: controller.signal }))
    const joiner = client.get('/')
    await arrived(1)
    controller.abort('gone')
    expect(await leader).toBe('gone')
    json(waiting[0], 'answer')
    expect((await joiner).data).toBe('answer')
  })

  test('the flight is cancelled when the last waiter leaves, and cannot be joined then', async () => {
    const { client, waiting, arrived } = await held()
    const controller = new AbortController()
    const failures = times(3, () => failureOf(client.get('/', { signal: controller.signal })))
    await arrived(1)
    controller.abort('gone')
    const later = client.get('/')
    expect(await failures).toEqual(['gone', 'gone', 'gone'])
    await eventually(() => expect(waiting[0].closed).toBe(true))
    await arrived(2)
    json(waiting[1], 'fresh')
    expect((await later).data).toBe('fresh')
  })

  test("each caller has its own deadline, and the flight its waiters' latest", async () => {
    vi.useFakeTimers({ now: 0 })
    const transport = vi.fn(() => new Promise(() => {}))
    const inner = vi.fn()
    const client = createClient({ baseUrl: 'http://127.0.0.1', transport })
      .use(dedupe())
      .use((_ctx, next) => next().catch(inner))
    const controller = new AbortController()
    const ends = [{ timeout: 100 }, { timeout: 300 }, { timeout: 900, signal: controller.signal }].map((options) =>
      failureOf(client.get('/', options)).then((error) => [Date.now(), error.message ?? error, error.attempts]),
    )
    const [[flight]] = transport.mock.calls
    expect(flight.deadline).toBe(900)
    controller.abort('gone')
    expect(flight.deadline).toBe(300)
    await vi.advanceTimersByTimeAsync(1000)
    expect(await Promise.all(ends)).toEqual([
      [100, expect.stringContaining('after 100 ms'), 1],
      [300, expect.stringContaining('after 300 ms'), 1],
      [0, 'gone', undefined],
    ])
    expect(inner).toHaveBeenCalledWith(expect.objectContaining({ option: 'timeout', duringTrip: true }))
    expect([transport.mock.calls.length, vi.getTimerCount()]).toEqual([1, 0])
  })
})

describe('failures and inner layers', () => {
  test('each waiter gets its own copy of a network error', async () => {
    const { client, requests } = await setup((_, response) => response.destroy())
    const errors = await times(3, () => failureOf(client.get('/')))
    expect([requests.length, new Set(errors).size]).toEqual([1, 3])
    for (const error of errors) expect(error).toBeInstanceOf(NetworkError)
    expect(errors[1].toJSON()).toEqual({ ...errors[0].toJSON(), shared: true })
    expect(errors.map((error) => [error.message, error.attempts, error.cause, error.shared])).toEqual(
      [undefined, true, true].map((shared) => [errors[0].message, 1, errors[0].cause, shared]),
    )
  })

  test('when an inner layer throws, every waiter settles and the flight is gone', async () => {
    const { client } = await setup()
    let broken = new Error('broken')
    client.use(async (_ctx, next) => (broken ? Promise.reject(broken) : next()))
    expect(await times(3, () => failureOf(client.get('/')))).toEqual([broken, broken, broken])
    broken = undefined
    expect((await client.get('/')).meta.shared).toBe(false)
  })

  test('behind an undeclared layer, each waiter sends its own request in its own async context', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    const user = asyncStorage()
    const { client } = await setup()
    client.use((ctx, next) => {
      ctx.request.headers.set('x-user', user.getStore())
      return next()
    })
    const names = ['alice', 'bob', 'carol']
    const responses = await Promise.all(names.map((name) => user.run(name, () => client.get('/me'))))
    expect(responses.map(({ data }) => data.user)).toEqual(names)
    expect(warn).toHaveBeenCalledOnce()
  })

  test('a synthetic answer is not shared', async () => {
    let made = 0
    const { client } = await setup()
    client.use(async () => new HttpResponse({ body: [++made], meta: { synthetic: true } }))
    expect((await times(3, () => client.get('/'))).flatMap(({ data }) => data)).toEqual([1, 2, 3])
  })
})
