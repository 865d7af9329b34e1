import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:http'
import { createServer as createTlsServer } from 'node:https'
import { connect } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createClient, undiciTransport } from 'shallot-http'
import { afterAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { makeCertificate } from '../support/certificates.js'
import { describeWith } from '../support/programs.js'
import { closedUrl, failureOf, serve } from '../support/server.js'

const folder = mkdtempSync(join(tmpdir(), 'shallot-'))
afterAll(() => rmSync(folder, { recursive: true }))

const client = (options?) => createClient({ transport: undiciTransport(options) })
// Every name leads to loopback, and DNS is never asked.
const lookup = (_, { all }, done) =>
  all ? done(null, [{ address: '127.0.0.1', family: 4 }]) : done(null, '127.0.0.1', 4)

async function serveTls(options) {
  const server = createTlsServer(options, (request, response) => response.end(JSON.stringify(request.headers)))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  const { port } = server.address()
  return { port, url: `https://127.0.0.1:${port}` }
}

/** Answers forwarded requests itself. It tunnels only to loopback's `port`, and refuses without one. */
async function serveProxy(port?) {
  const proxy = await serve((_, response) => response.end('proxied'))
  const tunnels = []
  proxy.server.on('connect', (request, socket) => {
    tunnels.push(request)
    if (!port) return socket.end('HTTP/1.1 407 Who\r\n\r\n')
    const far = connect(port, '127.0.0.1')
    for (const end of [far, socket]) onTestFinished(() => void end.on('error', () => {}).destroy())
    socket.write('HTTP/1.1 200 OK\r\n\r\n')
    socket.pipe(far).pipe(socket)
  })
  return { ...proxy, tunnels, host: new URL(proxy.url).host }
}

beforeEach(() => {
  for (const name of ['http_proxy', 'https_proxy', 'no_proxy']) vi.stubEnv(name, '').stubEnv(name.toUpperCase(), '')
})

describeWith('openssl', 'TLS', () => {
  const pair = makeCertificate(folder, 'server')

  test('an unknown certificate is a lasting failure, until `ca` names it', async () => {
    const { url } = await serveTls(pair)
    expect(await failureOf(client().get(url))).toMatchObject({ code: 'ERR_NETWORK', sent: false, transient: false })
    expect((await client({ tls: { ca: pair.cert } }).get(url)).status).toBe(200)
  })

  test('presents a client certificate', async () => {
    const { url } = await serveTls({ ...pair, requestCert: true, ca: pair.cert })
    expect((await failureOf(client({ tls: { ca: pair.cert } }).get(url))).code).toBe('ERR_NETWORK')
    expect((await client({ tls: { ca: pair.cert, ...pair } }).get(url)).status).toBe(200)
  })

  test("https goes through CONNECT, and the proxy's password stops at the proxy", async () => {
    const { host, tunnels } = await serveProxy((await serveTls(pair)).port)
    vi.stubEnv('HTTPS_PROXY', `me:p%40ss@${host}`)
    const response = await client({ tls: { ca: pair.cert, lookup } }).get('https://api.test/')
    expect(tunnels).toMatchObject([
      { url: 'api.test:443', headers: { 'proxy-authorization': `Basic ${btoa('me:p@ss')}` } },
    ])
    expect(response.json().host).toBe('api.test')
    expect(response.json()).not.toHaveProperty('proxy-authorization')
  })
})

describe('proxies', () => {
  test('plain http is forwarded, to a proxy that needs no scheme', async () => {
    const { host, requests } = await serveProxy()
    await client({ proxy: host, tls: { lookup } }).post('http://api.test/a?b', 'c')
    expect(requests).toMatchObject([
      { url: 'http://api.test/a?b', headers: { host: 'api.test' }, body: Buffer.from('c') },
    ])
  })

  test('a refused tunnel is a lasting failure, unsent', async () => {
    const error = await failureOf(client({ proxy: (await serveProxy()).url, tls: { lookup } }).get('https://api.test/'))
    expect(error).toMatchObject({ sent: false, transient: false, message: expect.stringContaining('407') })
  })

  test('a tunnel that the proxy never answers is given up with its call', async () => {
    const { url, server } = await serve(() => {})
    const controller = new AbortController()
    const call = failureOf(
      client({ proxy: url, tls: { lookup } }).get('https://api.test/', { signal: controller.signal }),
    )
    const [, socket] = await once(server, 'connect')
    onTestFinished(() => void socket.destroy())
    controller.abort()
    expect(await call).toBe(controller.signal.reason)
    await once(socket.resume(), 'end')
  })

  test.each([
    ['', 'api.test', 'proxied'],
    ['', '127.0.0.1', 'direct'],
    ['', 'localhost', 'direct'],
    ['a.test,*', 'api.test', 'direct'],
    ['a.test, API.test', 'v1.api.test', 'direct'],
    ['.api.test', 'api.test', 'direct'],
    ['*.api.test', 'v1.api.test', 'direct'],
    ['api.test', 'myapi.test', 'proxied'],
    ['api.test:PORT', 'api.test', 'direct'],
    ['api.test:1', 'api.test', 'proxied'],
    ['10.0.0.0/8,bad/99', 'api.test', 'proxied'],
  ])("with NO_PROXY '%s', %s is %s", async (list, host, way) => {
    const { port } = new URL((await serve((_, response) => response.end('direct'))).url)
    vi.stubEnv('HTTP_PROXY', (await serveProxy()).url).stubEnv('NO_PROXY', list.replace('PORT', port))
    expect((await client({ tls: { lookup } }).get(`http://${host}:${port}`)).text()).toBe(way)
  })
})

test('reaches a Unix socket', async () => {
  const socketPath = join(folder, 'socket')
  const server = createServer((request, response) => response.end(request.url))
  await once(server.listen(socketPath), 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  expect((await client({ socketPath }).get('http://localhost/a')).text()).toBe('/a')
})

test('close() lets a call finish, then closes its connection', async () => {
  const { url, server, sockets } = await serve(() => {})
  const api = client()
  const call = api.get(url)
  const [, response] = await once(server, 'request')
  const closing = api.close()
  response.end('late')
  expect((await call).text()).toBe('late')
  await closing
  await vi.waitFor(() => expect(sockets.size).toBe(0), 2500)
})

test('a call that times out in the queue is never sent, and is not held against the server', async () => {
  const { url, server, requests } = await serve(({ url }, response) => url === '/first' || response.end())
  const api = client({ connections: 1 })
  const first = api.get(`${url}/first`)
  const [, response] = await once(server, 'request')
  expect(await failureOf(api.get(`${url}/queued`, { timeout: 20 }))).toMatchObject({ sent: false, duringTrip: false })
  response.end()
  await Promise.all([first, api.get(`${url}/last`)])
  expect(requests.map((seen) => seen.url)).toEqual(['/first', '/last'])
})

test('giving up on a connection does not strand the next call', async () => {
  const { url } = await serve((_, response) => response.end())
  // The first look-up never answers.
  const flaky = vi.fn(lookup).mockImplementationOnce(() => {})
  const api = client({ connections: 1, tls: { lookup: flaky } })
  const named = `http://api.test:${new URL(url).port}`
  expect(await failureOf(api.get(named, { timeout: 20 }))).toMatchObject({ sent: false })
  await new Promise((turned) => setImmediate(() => setImmediate(turned)))
  expect((await api.get(named, { timeout: 8000 })).status).toBe(200)
})

test('a stream that a refused connection never touched can still be sent', async () => {
  const body = new Blob(['abc']).stream()
  expect(await failureOf(client().post(await closedUrl(), body))).toMatchObject({ sent: false, transient: true })
  const { url } = await serve(({ body }, response) => response.end(body))
  expect((await client().post(url, body)).text()).toBe('abc')
})
