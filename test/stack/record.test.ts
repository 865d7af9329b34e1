// The record stays true when layers and transports do unusual things.
import { createClient, HttpResponse, NetworkError, undiciTransport } from 'shallot-http'
import { circuitBreaker } from 'shallot-http/circuit-breaker'
import { dedupe } from 'shallot-http/dedupe'
import { limit } from 'shallot-http/limit'
import { retry } from 'shallot-http/retry'
import { describe, expect, test, vi } from 'vitest'
import { closedUrl, failureOf, json, serve, serveRaw } from '../support/server.js'
import { transports } from '../support/transports.js'
import { RECOMMENDED, stack, times } from './orders.js'

function watchedBreaker() {
  const states = []
  return { states, breaker: circuitBreaker({ cooldown: 30_000, onStateChange: ({ to }) => states.push(to) }) }
}

describe.each([
  'breaker limit',
  'limit breaker',
  'limit dedupe breaker',
  'breaker limit dedupe',
  'dedupe limit breaker',
])('with more calls than the queue can serve, under %s', (order) => {
  test.each([
    { server: 'healthy', takes: 100, expected: [] },
    { server: 'hung', takes: 1e9, expected: ['open'] },
  ])('the circuit of a $server server goes $expected', async ({ takes, expected }) => {
    vi.useFakeTimers()
    const { states, breaker } = watchedBreaker()
    const transport = (ctx) => ctx.sleep(takes).then(() => new HttpResponse())
    const layers = { breaker, limit: limit({ concurrency: 4 }), dedupe: dedupe() }
    const api = createClient({ baseUrl: 'http://api.test', transport, timeout: 1000 })
    for (const name of order.split(' ')) api.use(layers[name])
    for (let n = 0; n < 400; n++) {
      api.get(`/${n}`).catch(() => {})
      await vi.advanceTimersByTimeAsync(16)
    }
    expect(states).toEqual(expected)
  })
})

test.each([429, 401])('a POST is not re-sent when a layer polls its job and gets %i', async (status) => {
  const { url, requests } = await serve(({ method }, response) =>
    method === 'POST' ? json(response, {}, 202) : json(response, {}, status, { 'retry-after': '0.01' }),
  )
  const api = stack(RECOMMENDED, { baseUrl: url }, { auth: { refresh: () => 'new' } }).use(async (ctx, next) => {
    await next(ctx.fork())
    const poll = ctx.fork()
    poll.request.method = 'GET'
    return next(poll)
  })
  vi.spyOn(console, 'warn').mockImplementation(() => {})
  expect((await failureOf(api.post('/pay'))).status).toBe(status)
  expect(requests.map(({ method }) => method)).toEqual(['POST', 'GET'])
})

test('a transport that falls back to a sender which reports nothing counts as having sent', async () => {
  const first = undiciTransport()
  let sends = 0
  const transport = (ctx) => first(ctx).catch(() => new Promise(() => sends++))
  const api = createClient({ baseUrl: await closedUrl(), transport, attemptTimeout: 500 }).use(retry({ baseDelay: 1 }))
  expect(await failureOf(api.post('/pay'))).toMatchObject({ name: 'TimeoutError', sent: true })
  expect(sends).toBe(1)
})

test('a network error that a layer puts in its own words still opens the circuit', async () => {
  const { states, breaker } = watchedBreaker()
  const api = createClient({ baseUrl: await closedUrl() })
    .use(breaker)
    .use((_, next) => next().catch((cause) => Promise.reject(new NetworkError('billing is down', { cause }))))
  await times(10, () => failureOf(api.get('/')))
  expect(states).toEqual(['open'])
})

describe.each(transports)('over $name', ({ transport }) => {
  test("another call's failure in an upload's source is not blamed on the server", async () => {
    const { url } = await serveRaw((request) => request.resume())
    const elsewhere = createClient({ baseUrl: await closedUrl() })
    const { states, breaker } = watchedBreaker()
    const api = createClient({ baseUrl: url, transport: transport() }).use(breaker)
    async function* body() {
      yield (await elsewhere.get('/')).bytes()
    }
    for (const error of await times(12, () => failureOf(api.post('/', body())))) expect(error.name).toBe('NetworkError')
    expect(states).toEqual([])
  })

  test.each([303, 307])(
    'a write that a %i leads to another URL invalidates it, even if that hop fails',
    async (status) => {
      let version = 1
      let isReset = false
      const { url } = await serve((seen, response) => {
        if (seen.url === '/actions/pay') {
          version++
          isReset = true
          return response.writeHead(status, { location: '/orders/1' }).end()
        }
        if (isReset) response.socket.resetAndDestroy()
        else json(response, version, 200, { 'cache-control': 'max-age=600' })
        isReset = false
      })
      const api = stack(RECOMMENDED, { baseUrl: url, transport: transport() })
      await api.get('/orders/1')
      await failureOf(api.post('/actions/pay'))
      expect((await api.get('/orders/1')).data).toBe(2)
    },
  )

  test('a stream that breaks leaves its error on the trip', async () => {
    let open
    const { url } = await serve((_, response) => {
      open = response
      response.write('a')
    })
    const response = await createClient({ transport: transport() }).stream(url)
    open.socket.resetAndDestroy()
    const error = await failureOf(response.stream.pipeTo(new WritableStream()))
    expect(response.trips).toMatchObject([{ status: 200, error }])
  })

  test("a call that joins a flight has the flight's trips, also when it runs out of time", async () => {
    let open
    const { url } = await serve((_, response) => {
      open = response
    })
    const api = createClient({ baseUrl: url, transport: transport() }).use(dedupe())
    const calls = times(2, () => api.get('/'))
    await vi.waitUntil(() => open, 10_000)
    const error = await failureOf(api.get('/', { timeout: 30 }))
    expect([error.sent, error.trips[0].sent]).toEqual([true, true])
    open.end()
    const [leader, joiner] = await calls
    expect(joiner.trips).toEqual(leader.trips)
    expect(joiner.trips).toHaveLength(1)
  })
})
