import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { promisify } from 'node:util'
import { NetworkError } from 'shallot-http'
import { retry } from 'shallot-http/retry'
import { expect, test, vi } from 'vitest'
import { http2Client, listening, pair, reply, serveHttp2 } from '../../support/http2.js'
import { failureOf } from '../../support/server.js'
import { DATA, frame, GOAWAY, head, serveFrames, whole, words } from './frames.js'

const times = (count, call) => Promise.all(Array.from({ length: count }, call))
const fakeWatch = () => vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
const holding = (stream, headers) => headers[':path'] === '/held' || reply(stream)

/** A relay to `port`. Each of its `lines` has the socket from the client, and the one to the server. */
async function relayTo(port) {
  const lines = []
  const relay = createServer({ noDelay: true }, (near) => {
    const far = connect({ port, host: '127.0.0.1', noDelay: true }).on('error', () => {})
    lines.push({ near, far })
    near.pipe(far).pipe(near)
  })
  return { ...(await listening(relay)), lines }
}

/** Resolves with the server's side of the next `count` streams. */
function arrivals(server, count) {
  const streams = []
  server.removeAllListeners('stream')
  return new Promise((resolve) => server.on('stream', (one) => streams.push(one) === count && resolve([...streams])))
}

const form = new FormData()
form.append('name', 'ann')
test.each([
  ['a form', form],
  ['a Blob', new Blob(['abc'])],
  ['a large body', new Uint8Array(300_000)],
  ['a function', () => new Blob(['abc']).stream()],
])('after a GOAWAY, %s is sent again only if the server did not take it', async (_, body) => {
  const seen = []
  const { url } = await serveFrames((socket, id, connection) => {
    seen.push(connection)
    if (connection > 1) socket.write(whole(id))
    else if (id === 3) socket.end(frame(GOAWAY, 0, 0, words(1, 0)))
  })
  const api = http2Client()
  const outcomes = await Promise.all([failureOf(api.post(url, body)), api.post(url, body)])
  expect(outcomes).toMatchObject([{ sent: true }, { status: 200 }])
  expect(seen).toEqual([1, 1, 2])
})

test.each([undefined, 1])('the attempt after a silent one uses a new connection (connections: %s)', async (count) => {
  const { url, lines } = await relayTo((await serveHttp2(holding)).port)
  const api = http2Client({ connections: count }).use(retry())
  await api.get(url)
  lines[0].near.unpipe()
  expect((await api.get(url, { attemptTimeout: 1000 })).meta.attempts).toBe(2)
  expect(lines).toHaveLength(2)
})

test('the attempt after one that was never greeted uses a new connection', async () => {
  const { url, server, sockets } = await serveHttp2(holding)
  const [greet] = server.listeners('secureConnection')
  server.off('secureConnection', greet).once('secureConnection', () => server.on('secureConnection', greet))
  expect((await http2Client().use(retry()).get(url, { attemptTimeout: 1000 })).meta.attempts).toBe(2)
  expect(sockets).toHaveLength(2)
})

test('a call that gives up on a slow route leaves the connection in use', async () => {
  const { url, sockets } = await serveHttp2(holding)
  const api = http2Client()
  await api.get(url)
  await failureOf(api.get(`${url}/held`, { timeout: 50 }))
  await api.get(url)
  expect(sockets).toHaveLength(1)
})

test('a silent connection takes no new call, and its own calls finish if it comes back', async () => {
  const { port, server } = await serveHttp2(holding)
  const { url, lines } = await relayTo(port)
  fakeWatch()
  const api = http2Client()
  const held = api.get(`${url}/held`)
  const [stream] = await once(server, 'stream')
  await api.get(url)
  const [{ near, far }] = lines
  near.unpipe()
  vi.advanceTimersByTime(5000)
  await api.post(url, {})
  expect(lines).toHaveLength(2)
  near.pipe(far)
  reply(stream)
  expect((await held).data).toBe('ok')
})

test('a connection that is reset behind response data, in mid-upload, is given up at once', async () => {
  const onStream = (stream, headers) => {
    if (headers[':method'] === 'GET') return reply(stream)
    let size = 0
    stream.on('data', (chunk) => {
      size += chunk.length
      if (size < 100_000 || stream.headersSent) return
      const [{ near, far }] = lines
      far.on('data', (data) => data.length > 1000 && near.resetAndDestroy())
      stream.respond()
      stream.write(Buffer.alloc(50_000))
    })
  }
  const { port, server } = await serveHttp2(onStream, { settings: { initialWindowSize: 2 ** 24 } })
  server.on('session', (session) => session.setLocalWindowSize(2 ** 24))
  const { url, lines } = await relayTo(port)
  const api = http2Client()
  await api.get(url)
  const upload = failureOf(api.post(url, new Uint8Array(2e7)))
  await once(lines[0].near, 'close')
  await sleep(20)
  expect((await api.get(url)).data).toBe('ok')
  expect(await upload).toMatchObject({ code: 'ERR_NETWORK', message: expect.not.stringMatching(/PING/) })
})

test.each([
  ['one upload', 1],
  ['many small uploads', 20],
])('480 kB in %s may take 15 s to arrive, but not for ever', async (_, count) => {
  const { port, server } = await serveHttp2((stream) => stream.resume().on('end', () => reply(stream)), {
    settings: { initialWindowSize: 2 ** 20 },
  })
  server.on('session', (session) => session.setLocalWindowSize(2 ** 20))
  const { url, lines } = await relayTo(port)
  fakeWatch()
  const api = http2Client()
  await api.get(url)
  const [{ near, far }] = lines
  const uploadTaking = async (ms) => {
    const onTheWay = []
    near.unpipe().on('data', (chunk) => onTheWay.push(chunk))
    near.resume()
    const calls = times(count, () => api.post(url, new Uint8Array(480_000 / count)).catch((error) => error))
    await vi.waitUntil(() => Buffer.concat(onTheWay).length > 480_000, 5000)
    await vi.advanceTimersByTimeAsync(ms)
    far.write(Buffer.concat(onTheWay))
    near.removeAllListeners('data').pipe(far)
    return calls
  }
  for (const response of await uploadTaking(15_000)) expect(response.status).toBe(200)
  for (const error of await uploadTaking(80_000)) expect(error.message).toMatch(/PING/)
})

test.each([
  [12, 100, undefined],
  [12, 100, 1],
  [1, 1200, undefined],
])('%i rounds of %i aborts cost no other call (connections: %s)', async (rounds, count, connections) => {
  const { url, server } = await serveHttp2(() => {})
  const api = http2Client({ connections })
  const post = api.post(url, {})
  const [stream] = await once(server, 'stream')
  for (let round = 0; round < rounds; round++) {
    const controllers = Array.from({ length: count }, () => new AbortController())
    const calls = controllers.map(({ signal }) => failureOf(api.get(url, { signal })))
    const streams = await arrivals(server, count)
    for (const one of streams) one.on('error', () => {})
    for (const controller of controllers) controller.abort()
    await Promise.all([...calls, ...streams.map((one) => new Promise((closed) => one.on('close', closed)))])
  }
  reply(stream)
  expect((await post).data).toBe('ok')
})

test('a paused stream holds only its own bytes', async () => {
  let events = null
  const { url } = await serveHttp2((stream, headers) => {
    if (headers[':path'] === '/events') {
      events = stream
      stream.respond()
      stream.write(Buffer.alloc(70_000))
    } else {
      events.write('data: one\n\n')
      reply(stream, Buffer.alloc(60_000))
    }
  })
  const script = `import { createClient, undiciTransport } from 'shallot-http'
    const api = createClient({ transport: undiciTransport({ http2: true, tls: { ca: process.env.CA } }) })
    const { stream } = await api.stream('${url}/events')
    for (let round = 0; round < 300; round++) await api.get('${url}')
    for (const _ of [1, 2, 3]) await new Promise((resolve) => setTimeout(resolve, 10)).then(() => gc())
    console.log(String(process.memoryUsage().arrayBuffers))
    await stream.cancel()`
  const options = { env: { ...process.env, CA: String(pair.cert) }, timeout: 15_000 }
  const args = ['--expose-gc', '--input-type=module', '-e', script]
  expect(Number((await promisify(execFile)(process.execPath, args, options)).stdout)).toBeLessThan(2e6)
})

test.each([
  ['closed', (socket) => socket.end()],
  ['reset', (_, raw) => raw.resetAndDestroy()],
  ['ended with an error', (socket) => socket.write(frame(GOAWAY, 0, 0, words(5, 2)))],
  ['ended with nothing accepted', (socket) => socket.end(frame(GOAWAY, 0, 0, words(0, 0)))],
])('the calls on a connection that is %s share one cause, which no other has', async (_, cut) => {
  const { url, sockets } = await serveFrames((socket, id, connection) => {
    if (id === 1) socket.write(Buffer.concat([head(id), frame(DATA, 0, id, Buffer.from('abc'))]))
    if (id === 5) cut(socket, sockets[connection - 1])
  })
  const api = http2Client()
  const first = await times(3, () => failureOf(api.get(url)))
  const second = await times(3, () => failureOf(api.get(url)))
  for (const errors of [first, second]) {
    for (const error of errors) expect(error).toBeInstanceOf(NetworkError)
    expect(errors[0].cause).toBeInstanceOf(Error)
    expect(new Set(errors.map(({ cause }) => cause)).size).toBe(1)
  }
  expect(first[0].cause).not.toBe(second[0].cause)
})
