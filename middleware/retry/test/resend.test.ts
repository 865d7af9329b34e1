import { createClient, HttpResponse, NetworkError, ServerError, TimeoutError, undiciTransport } from 'shallot-http'
import { retry } from 'shallot-http/retry'
import { describe, expect, test, vi } from 'vitest'
import { closedUrl, failureOf, json, serve } from '../../../test/support/server.js'

const clientFor = (baseUrl, options = {}) => createClient({ baseUrl }).use(retry({ baseDelay: 1, ...options }))
const failing = (times, status = 503) =>
  serve((_, response, count) => json(response, { count }, count <= times ? status : 200))
const streamOf = (text) => new Blob([text]).stream()

describe('bodies', () => {
  const form = new FormData()
  form.set('file', new Blob(['payload']), 'a.txt')

  test.each([
    ['JSON', { text: 'payload' }],
    ['FormData', form],
    ['a body function', () => streamOf('payload')],
  ])('sends the same content again for %s', async (_, body) => {
    const { url, requests } = await failing(1)
    expect((await clientFor(url).put('/', body)).meta.attempts).toBe(2)
    const [first, second] = requests.map(({ body, headers }) =>
      String(body).replaceAll(headers['content-type']?.split('boundary=')[1] ?? '\0', ''),
    )
    expect(first).toContain('payload')
    expect(second).toBe(first)
  })

  test('sends a one-shot stream once, whatever shouldRetry says', async () => {
    const { url, requests } = await failing(1)
    const error = await failureOf(clientFor(url, { shouldRetry: () => true }).put('/', streamOf('payload')))
    expect(error.status).toBe(503)
    expect(requests.map(({ body }) => String(body))).toEqual(['payload'])
  })

  test('retries a response that was cut short', async () => {
    const { url } = await serve((_, response, count) => {
      if (count > 1) return json(response, 'whole')
      response.writeHead(200, { 'content-length': 100 }).write('part', () => response.destroy())
    })
    expect((await clientFor(url).get('/')).data).toBe('whole')
  })

  test('retries a streamed call until its headers are good', async () => {
    const { stream } = await clientFor((await failing(1)).url).stream('/')
    expect(await new Response(stream).json()).toEqual({ count: 2 })
  })
})

describe('what is retried', () => {
  test.each([408, 429, 500, 502, 503, 504])('retries %i', async (status) => {
    expect((await clientFor((await failing(1, status)).url).get('/')).data).toEqual({ count: 2 })
  })

  test.each([400, 401, 404, 501])('does not retry %i', async (status) => {
    const error = await failureOf(clientFor((await failing(1, status)).url).get('/'))
    expect(error).toMatchObject({ status, attempts: 1 })
  })

  test('ends with the last real answer, having announced only real retries', async () => {
    const onRetry = vi.fn()
    const error = await failureOf(clientFor((await failing(9)).url, { onRetry }).get('/'))
    expect(error).toBeInstanceOf(ServerError)
    expect(error).toMatchObject({ status: 503, data: { count: 4 }, attempts: 4 })
    expect(onRetry.mock.calls.map(([{ attempt, response }]) => [attempt, response.json().count])).toEqual([
      [1, 1],
      [2, 2],
      [3, 3],
    ])
  })

  test('retries a trip that ran out of attemptTimeout', async () => {
    const { url, requests } = await serve((_, response, count) => count > 1 && json(response, 'late'))
    expect((await clientFor(url, { retries: 9 }).get('/', { attemptTimeout: 300 })).data).toBe('late')
    expect(requests.length).toBeGreaterThan(1)
  })

  test.each([
    ['a TypeError', new TypeError('fetch failed')],
    ['a string', 'oops'],
    ['undefined', undefined],
    ['a lasting network error', new NetworkError('bad certificate', { transient: false })],
    ["a whole call's timeout", new TimeoutError('too slow', { option: 'timeout' })],
  ])('passes on %s unchanged, from a first or a later trip', async (_, thrown) => {
    for (const failAt of [1, 2]) {
      let trips = 0
      const client = clientFor((await failing(9)).url, { shouldRetry: () => true }).use((_, next) =>
        ++trips === failAt ? Promise.reject(thrown) : next(),
      )
      expect(await failureOf(client.get('/'))).toBe(thrown)
      expect(trips).toBe(failAt)
    }
  })

  test.each([{ synthetic: true }, { cache: 'hit' }, { cache: 'stale' }])('leaves an answer marked %o', async (meta) => {
    const inner = vi.fn(() => {
      const response = new HttpResponse({ status: 503 })
      Object.assign(response.meta, meta)
      return response
    })
    const client = clientFor(await closedUrl()).use(inner)
    expect((await failureOf(client.get('/'))).status).toBe(503)
    expect(inner).toHaveBeenCalledTimes(1)
  })

  test('lets shouldRetry add a status, refuse one, or leave the choice to statuses', async () => {
    const shouldRetry = async ({ response }) => ({ 409: true, 500: false })[response.status]
    const attemptsFor = async (status) => {
      const client = clientFor((await failing(1, status)).url, { shouldRetry })
      return (await client.get('/', { throwHttpErrors: false })).meta.attempts
    }
    expect(await Promise.all([409, 500, 503, 404].map(attemptsFor))).toEqual([2, 1, 2, 1])
  })

  test.each(['shouldRetry', 'onRetry'])('fails with the error that %s throws', async (name) => {
    const bug = new TypeError('bug')
    const { url, requests } = await failing(1)
    expect(await failureOf(clientFor(url, { [name]: () => Promise.reject(bug) }).get('/'))).toBe(bug)
    expect(requests).toHaveLength(1)
  })
})

describe('writes', () => {
  test('recovers a GET, but reports a POST, when a reused socket is closed', async () => {
    const used = new WeakSet()
    const { url, requests } = await serve((_, response) => {
      if (used.has(response.socket)) return response.destroy()
      used.add(response.socket)
      json(response, 'ok')
    })
    const client = clientFor(url).extend({ transport: undiciTransport({ connections: 1 }) })
    await client.get('/')
    expect((await client.get('/')).meta.attempts).toBe(2)
    const error = await failureOf(client.post('/', {}))
    expect(error).toBeInstanceOf(NetworkError)
    expect(error).toMatchObject({ sent: true, attempts: 1 })
    expect(requests.filter(({ method }) => method === 'POST')).toHaveLength(1)
  })

  test.each(['post', 'patch'])('never re-sends a %s that arrived, whatever shouldRetry says', async (method) => {
    const client = clientFor((await failing(1)).url, { shouldRetry: () => true })
    expect(await failureOf(client[method]('/', {}))).toMatchObject({ status: 503, attempts: 1 })
  })

  test('re-sends a POST that never left', async () => {
    expect(await failureOf(clientFor(await closedUrl()).post('/', {}))).toMatchObject({ sent: false, attempts: 4 })
  })

  test('re-sends the listed methods in place of the default ones', async () => {
    const client = clientFor((await failing(99)).url, { methods: ['post'] })
    expect((await failureOf(client.post('/', {}))).attempts).toBe(4)
    expect((await failureOf(client.put('/', {}))).attempts).toBe(1)
  })

  test.each([{}, { idempotencyKey: true }, { methods: [] }])(
    "keeps the caller's own key, given %o",
    async (options) => {
      const { url, requests } = await failing(1)
      await clientFor(url, options).post('/', {}, { headers: { 'Idempotency-Key': 'mine' } })
      expect(requests.map(({ headers }) => headers['idempotency-key'])).toEqual(['mine', 'mine'])
    },
  )

  test('adds one key per call and none to a GET, also without crypto.randomUUID', async () => {
    vi.stubGlobal('crypto', { getRandomValues: crypto.getRandomValues.bind(crypto) })
    const { url, requests } = await failing(1)
    const client = createClient({ baseUrl: url })
      .use((ctx, next) => next(ctx.fork()).then((response) => (ctx.request.route === '/twice' ? next() : response)))
      .use(retry({ baseDelay: 1, idempotencyKey: true }))
    await client.post('/twice', {})
    await client.post('/', {})
    await client.get('/')
    const [first, retried, replayed, other, read] = requests.map(({ headers }) => headers['idempotency-key'])
    expect(first).toMatch(/^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/)
    expect([retried, replayed, read]).toEqual([first, first, undefined])
    expect(other).toHaveLength(36)
    expect(other).not.toBe(first)
  })
})

describe('among other layers', () => {
  test('runs an outer layer once, and starts each trip unedited', async () => {
    const { url, requests } = await failing(2)
    const outer = vi.fn((_, next) => next())
    await createClient({ baseUrl: url })
      .use(outer)
      .use(retry({ baseDelay: 1 }))
      .use(({ request }, next) => {
        request.headers.append('x-mark', 'a')
        request.url.searchParams.append('q', '1')
        return next()
      })
      .get('/')
    expect(outer).toHaveBeenCalledTimes(1)
    expect(requests.map(({ url, headers }) => `${url} ${headers['x-mark']}`)).toEqual(Array(3).fill('/?q=1 a'))
  })

  test('does not multiply the re-sends of another layer', async () => {
    const client = clientFor((await failing(99)).url).use(retry({ baseDelay: 1 }))
    expect((await failureOf(client.get('/'))).attempts).toBe(4)
  })

  test('stops even when an inner layer answers without a trip', async () => {
    const inner = vi.fn(() => new HttpResponse({ status: 503 }))
    const client = clientFor(await closedUrl()).use(inner)
    expect((await failureOf(client.get('/'))).status).toBe(503)
    expect(inner).toHaveBeenCalledTimes(4)
  })
})

describe('options', () => {
  test('takes overrides for one call, and keeps the rest', async () => {
    const onRetry = vi.fn()
    const client = clientFor((await failing(99)).url, { onRetry })
    const attemptsWith = async (retry) => (await failureOf(client.get('/', { retry }))).attempts
    expect(await attemptsWith({ retries: 1 })).toBe(2)
    expect(onRetry).toHaveBeenCalledTimes(1)
    for (const none of [false, { retries: 0 }, { statuses: [500] }]) expect(await attemptsWith(none)).toBe(1)
    for (const usual of [true, undefined]) expect(await attemptsWith(usual)).toBe(4)
  })

  test.each([
    ['retries', -1],
    ['retries', 1.5],
    ['baseDelay', Number.NaN],
    ['baseDelay', Infinity],
    ['maxDelay', '5s'],
    ['factor', 0.5],
    ['jitter', true],
    ['maxWait', -1],
    ['statuses', ['503']],
    ['methods', 'POST'],
    ['shouldRetry', true],
    ['onRetry', 1],
    ['idempotencyKey', 'abc'],
    ['budget', 10],
    ['limit', 3],
  ])('refuses %s: %o by name, before sending', async (name, value) => {
    expect(() => retry({ [name]: value })).toThrow(`\`${name}\``)
    const { url, requests } = await failing(0)
    expect((await failureOf(clientFor(url).get('/', { retry: { [name]: value } }))).message).toContain(`\`${name}\``)
    expect(requests).toHaveLength(0)
  })

  test('says how to mend use(retry)', async () => {
    const client = createClient({ baseUrl: await closedUrl() }).use(retry as never)
    expect((await failureOf(client.get('/'))).message).toContain('use(retry())')
  })
})
