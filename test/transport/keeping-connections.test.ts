import { once } from 'node:events'
import { createServer } from 'node:http'
import { createClient, status, undiciTransport } from 'shallot-http'
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { http2Transport, reply, serveHttp2 } from '../support/http2.js'
import { serve } from '../support/server.js'

afterEach(() => {
  vi.useRealTimers()
  vi.restoreAllMocks()
})

/** Moves the clock that connections age by, and no timer. */
function clock() {
  const now = performance.now.bind(performance)
  let ahead = 0
  vi.spyOn(performance, 'now').mockImplementation(() => now() + ahead)
  return (ms) => {
    ahead += ms
  }
}

// Each answers with the client's port, which names the connection. `/held` is answered when the test says so.
const PROTOCOLS = {
  'HTTP/1.1': async (options) => {
    const held = []
    const { url } = await serve((seen, response) => {
      const answer = () => response.end(String(response.socket.remotePort))
      seen.url === '/held' ? held.push(answer) : answer()
    })
    return { held, api: createClient({ baseUrl: url, timeout: false, transport: undiciTransport(options) }) }
  },
  'HTTP/2': async (options) => {
    const held = []
    const { url } = await serveHttp2((stream, headers) => {
      const answer = () => reply(stream, String(stream.session.socket.remotePort))
      headers[':path'] === '/held' ? held.push(answer) : answer()
    })
    return { held, api: createClient({ baseUrl: url, timeout: false, transport: http2Transport(options) }) }
  },
}

const portOf = async (api, path = '/') => {
  const { data } = await api.get(path, { responseType: 'text' })
  await new Promise(setImmediate)
  return data
}

describe.each(Object.entries(PROTOCOLS))('maxConnectionAge over %s', (_, start) => {
  test('a connection is used for four to five minutes, and then closed', async () => {
    const pass = clock()
    const { api } = await start()
    const first = await portOf(api)
    pass(200_000)
    expect(await portOf(api)).toBe(first)
    pass(100_000)
    expect(await portOf(api)).not.toBe(first)
    expect(status(api).transport).toMatchObject([{ connections: 1 }])
  })

  test('false keeps a connection', async () => {
    const pass = clock()
    const { api } = await start({ maxConnectionAge: false })
    const first = await portOf(api)
    pass(3_600_000)
    expect(await portOf(api)).toBe(first)
  })

  test('a request outlives the age of its connection', async () => {
    const pass = clock()
    const { api, held } = await start({ maxConnectionAge: 1000 })
    const slow = portOf(api, '/held')
    await vi.waitFor(() => expect(held).toHaveLength(1), 4000)
    pass(1000)
    const other = await portOf(api)
    held[0]()
    expect(await slow).not.toBe(other)
  })

  test.each([undefined, 1])('the least age fails no POST, with connections: %s', async (connections) => {
    const { api } = await start({ maxConnectionAge: 0.001, connections })
    const answers = await Promise.all(Array.from({ length: 10 }, () => api.post('/', 'x')))
    expect(answers.map((answer) => answer.status)).toEqual(Array(10).fill(200))
  })
})

test('connections that were made together retire at different times', async () => {
  const pass = clock()
  const { api } = await PROTOCOLS['HTTP/1.1']()
  const burst = () => Promise.all(Array.from({ length: 40 }, () => portOf(api)))
  const before = await burst()
  pass(270_000)
  const kept = (await burst()).filter((port) => before.includes(port))
  expect(kept.length).toBeGreaterThan(0)
  expect(kept.length).toBeLessThan(40)
})

test("steady traffic follows a name's new address", async () => {
  const pass = clock()
  let port = 0
  for (const host of ['127.0.0.1', '127.0.0.2']) {
    const server = createServer((_, response) => response.end(host))
    await once(server.listen(port, host), 'listening')
    onTestFinished(() => void server.close().closeAllConnections())
    port = server.address().port
  }
  let address = '127.0.0.1'
  const lookup = (_, { all }, done) => (all ? done(null, [{ address, family: 4 }]) : done(null, address, 4))
  const api = createClient({
    baseUrl: `http://service.test:${port}`,
    transport: undiciTransport({ lookup, proxy: false }),
  })
  await portOf(api)
  address = '127.0.0.2'
  expect(await portOf(api)).toBe('127.0.0.1')
  pass(300_000)
  expect(await portOf(api)).toBe('127.0.0.2')
})

test.each([0, -1, '5m', true])('maxConnectionAge: %j is refused by name', (maxConnectionAge) => {
  expect(() => undiciTransport({ maxConnectionAge })).toThrow('maxConnectionAge')
})

describe.each(Object.entries(PROTOCOLS))('over %s', (_, start) => {
  const TIMERS = [
    'setTimeout',
    'clearTimeout',
    'setInterval',
    'clearInterval',
    'setImmediate',
    'clearImmediate',
    'Date',
  ]

  test.each([undefined, 1])('calls finish under fake timers, with connections: %s', async (connections) => {
    const { api } = await start({ connections })
    for (let kept = 0; kept < 3; kept++) await portOf(api)
    vi.useFakeTimers({ toFake: [...TIMERS, 'performance'] })
    for (let round = 0; round < 3; round++) {
      const answers = await Promise.all([api.get('/'), api.post('/', 'x')])
      expect(answers.map((answer) => answer.status)).toEqual([200, 200])
    }
    vi.useRealTimers()
    expect(await portOf(api)).toBe(await portOf(api))
  })
})

test("headers copied from an incoming request lose those of that request's connection", async () => {
  const { url, requests } = await serve((_, response) => response.end())
  const headers = {
    'Transfer-Encoding': 'chunked',
    connection: 'keep-alive, Upgrade',
    'keep-alive': 'timeout=5',
    upgrade: 'h2c',
    'http2-settings': 'AAMAAABk',
    'proxy-connection': 'keep-alive',
    expect: '100-continue',
    'x-kept': 'yes',
  }
  await createClient().post(url, 'body', { headers })
  const [{ headers: seen, body }] = requests
  expect(Object.keys(headers).filter((name) => name.toLowerCase() in seen)).toEqual(['connection', 'x-kept'])
  expect([seen.connection, String(body)]).toEqual(['keep-alive', 'body'])
})
