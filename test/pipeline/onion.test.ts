import { compose, createClient, HttpResponse, InvalidRequestError, NotFoundError } from 'shallot-http'
import { describe, expect, test, vi } from 'vitest'
import { failureOf, json, serve } from '../support/server.js'

const echo = () => serve((seen, response) => json(response, { url: seen.url, headers: seen.headers }))
const tracing = (log, name) => async (_ctx, next) => {
  log.push(`>${name}`)
  await next()
  log.push(`<${name}`)
}

describe('order', () => {
  test('the first layer added is outermost, also through compose', async () => {
    const { url } = await echo()
    const log = []
    await createClient()
      .use(tracing(log, 'a'))
      .use(compose([tracing(log, 'b'), compose([]), compose([tracing(log, 'c')])]))
      .use(tracing(log, 'd'))
      .get(url)
    expect(log.join(' ')).toBe('>a >b >c >d <d <c <b <a')
  })

  test('an onion can be called as a middleware, with any next', async () => {
    const log = []
    const onion = compose([tracing(log, 'a'), tracing(log, 'b')])
    const client = createClient().use((ctx) => onion(ctx, async () => new HttpResponse({ body: 'own' })))
    expect((await client.get('http://127.0.0.1/')).data).toBe('own')
    expect(log.join(' ')).toBe('>a >b <b <a')
  })

  test('compose refuses what is not a list of functions', () => {
    expect(() => compose(() => {})).toThrow(/takes an array/)
    expect(() => compose([undefined])).toThrow(/must be a function/)
  })
})

describe('answers', () => {
  test('next resolves to the inner answer and leaves it on the context that it ran on', async () => {
    const { url } = await echo()
    await createClient()
      .use(async (ctx, next) => {
        const fork = ctx.fork()
        expect(await next(fork)).toBe(fork.response)
        expect(ctx.response).toBeUndefined()
        expect(await next()).toBe(ctx.response)
      })
      .get(url)
  })

  test('a returned response wins over ctx.response, which wins over the inner answer', async () => {
    const { url } = await echo()
    const assigns = async (ctx, next) => {
      await next()
      ctx.response = new HttpResponse({ body: 'assigned' })
    }
    const returns = async (_ctx, next) => new HttpResponse({ body: `${(await next()).text()}, returned` })
    expect((await createClient().use(returns).use(assigns).get(url)).data).toBe('assigned, returned')
  })

  test('every status is a response inside, and an error only at the edge', async () => {
    const { url } = await serve((_, response) => json(response, {}, 404))
    const statuses = []
    const client = createClient().use(async (_ctx, next) => void statuses.push((await next()).status))
    expect(await failureOf(client.get(url))).toBeInstanceOf(NotFoundError)
    expect(statuses).toEqual([404])
  })

  test.each([new TypeError('mine'), 'a string', undefined])(
    "a layer's own %s reaches the caller unchanged",
    async (thrown) => {
      const client = createClient()
        .use(tracing([], 'outer'))
        .use(() => {
          throw thrown
        })
      expect(await failureOf(client.get('http://127.0.0.1/'))).toBe(thrown)
    },
  )

  test('a response given to every call is not shared between them', async () => {
    const fixed = new HttpResponse({ body: { list: [] } })
    const client = createClient().use(() => fixed)
    const first = await client.get('http://127.0.0.1/a')
    const second = await client.get('http://127.0.0.1/b')
    first.data.list.push(1)
    first.headers.set('x-mine', '1')
    expect([second.data, second.headers.has('x-mine'), second.url]).toEqual([{ list: [] }, false, 'http://127.0.0.1/b'])
  })

  test("a layer's stream is read whole for a caller that did not ask for one", async () => {
    async function* body() {
      yield '{"a":'
      yield '1}'
    }
    const seen = []
    const client = createClient()
      .use(async (_ctx, next) => void seen.push((await next()).text()))
      .use(() => new HttpResponse({ headers: { 'content-type': 'application/json' }, body: body() }))
    expect((await client.get('http://127.0.0.1/')).data).toEqual({ a: 1 })
    expect(seen).toEqual(['{"a":1}'])
  })

  test('mapData reshapes JSON at the edge, inner layers first, even if it never ran', async () => {
    const mapping = (tag) => Object.assign((_ctx, next) => next(), { mapData: (data) => [...data, tag] })
    const client = createClient()
      .use(mapping('outer'))
      .use(() => new HttpResponse({ body: [] }))
      .use(mapping('inner'))
    expect((await client.get('http://127.0.0.1/')).data).toEqual(['inner', 'outer'])
  })
})

describe('a layer with no answer', () => {
  test.each([
    ['next()', (next) => void next()],
    ['a chain on next()', (next) => void next().then(() => {})],
  ])('that forgot to await %s is named, its trip is cancelled, and nothing crashes', async (_, forget) => {
    const hungUp = vi.fn()
    const { url, requests } = await serve((_, response) => response.on('close', hungUp))
    const client = createClient().use(async function forgetful(_ctx, next) {
      forget(next)
      await vi.waitFor(() => expect(requests).toHaveLength(1), 10_000)
    })
    const error = await failureOf(client.get(url))
    expect(error).toBeInstanceOf(InvalidRequestError)
    expect(error.message).toMatch(/forgetful ended with no response.*await next/)
    await vi.waitFor(() => expect(hungUp).toHaveBeenCalled(), 10_000)
  })

  test('that is a factory is told to be called', async () => {
    const stamp = () => (_ctx, next) => next()
    expect((await failureOf(createClient().use(stamp).get('http://127.0.0.1/'))).message).toContain('use(stamp())')
  })

  test('that returns a standard Response is told what to return', async () => {
    const client = createClient().use(() => new Response('x'))
    expect((await failureOf(client.get('http://127.0.0.1/'))).message).toContain('new HttpResponse')
  })
})

test('a layer can replace the method, the URL, the headers and the body', async () => {
  const { url, requests } = await echo()
  await createClient()
    .use(({ request }, next) => {
      Object.assign(request, { method: 'PUT', url: new URL('/new', url), headers: new Headers({ a: 'b' }), body: [1] })
      return next()
    })
    .get(url)
  expect(requests).toMatchObject([{ method: 'PUT', url: '/new', headers: { a: 'b' }, body: Buffer.from('[1]') }])
})

describe('forks', () => {
  test('concurrent trips each start from the request as the layer saw it, and share state and attempts', async () => {
    const { url, requests } = await echo()
    const response = await createClient()
      .use(async (ctx, next) => {
        const answers = await Promise.all([next(ctx.fork()), next(ctx.fork()), next(ctx.fork())])
        expect([ctx.state.runs, ctx.request.url.search, ctx.request.headers.has('x-run')]).toEqual([3, '', false])
        return answers[1]
      })
      .use((ctx, next) => {
        ctx.state.runs = (ctx.state.runs ?? 0) + 1
        ctx.request.headers.append('x-run', String(ctx.state.runs))
        ctx.request.url.searchParams.append('run', String(ctx.state.runs))
        return next()
      })
      .get(url)
    expect(requests.map((seen) => `${seen.url} ${seen.headers['x-run']}`).sort()).toEqual([
      '/?run=1 1',
      '/?run=2 2',
      '/?run=3 3',
    ])
    expect([response.meta.attempts, response.request.headers.get('x-run')]).toEqual([3, '2'])
  })

  test('onEachHop sees every hop of one attempt, and what it adds does not carry over', async () => {
    const { url, requests } = await serve((seen, response) =>
      seen.url === '/a' ? response.writeHead(302, { location: '/b' }).end() : json(response, {}),
    )
    const statuses = []
    const response = await createClient()
      .use((ctx, next) => {
        ctx.onEachHop(async (hop, send) => {
          hop.request.headers.append('x-hop', hop.request.url.pathname)
          statuses.push((await send()).status)
        })
        return next()
      })
      .get(`${url}/a`)
    expect(requests.map((seen) => seen.headers['x-hop'])).toEqual(['/a', '/b'])
    expect([statuses, response.meta.attempts, response.request.href]).toEqual([[302, 200], 1, `${url}/a`])
  })
})

test("`clientOptions` are the client's alone, whatever the call sets", async () => {
  const seen = []
  const api = createClient({ timeout: 1000, maxRedirects: 1 }).use(({ options, clientOptions }) => {
    seen.push({ ...options }, { ...clientOptions })
    return new HttpResponse()
  })
  await api.extend({ maxRedirects: 2 }).get('http://127.0.0.1/', { timeout: 5 })
  expect(seen).toEqual([
    { timeout: 5, maxRedirects: 2 },
    { timeout: 1000, maxRedirects: 2 },
  ])
})
