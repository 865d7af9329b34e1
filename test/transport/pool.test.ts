import { AsyncLocalStorage } from 'node:async_hooks'
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { once } from 'node:events'
import type { ServerResponse } from 'node:http'
import { createServer, type Socket } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { createClient, undiciTransport } from 'shallot-http'
import { expect, onTestFinished, test, vi } from 'vitest'
import { serve } from '../support/server.js'

/** Holds each answer until `size` requests wait, and then gives each the port that it came from. */
async function serveInBatches() {
  const batch = { size: 1 }
  const held: ServerResponse[] = []
  const { url, requests } = await serve((_, response) => {
    if (held.push(response) < batch.size) return
    for (const each of held.splice(0)) each.end(String(each.socket?.remotePort))
  })
  const client = createClient({ baseUrl: url, transport: undiciTransport(), responseType: 'text' })
  const call = async () => (await client.get('/')).data
  return { batch, requests, call }
}

test('a later burst uses every idle connection and opens none', async () => {
  const { batch, call } = await serveInBatches()
  batch.size = 20
  const burst = async () => new Set(await Promise.all(Array.from({ length: 20 }, call)))
  const first = await burst()
  await sleep(20)
  expect(first.size).toBe(20)
  expect(await burst()).toEqual(first)
})

test('after a burst, single calls keep to the oldest connection, so that the others can time out', async () => {
  const { batch, requests, call } = await serveInBatches()
  batch.size = 5
  const oldest = call()
  await vi.waitFor(() => expect(requests).toHaveLength(1), 10_000)
  await Promise.all([oldest, ...Array.from({ length: 4 }, call)])
  batch.size = 1
  for (let count = 0; count < 3; count++) {
    await sleep(20)
    expect(await call()).toBe(await oldest)
  }
})

test('calls in a row settle on one connection', async () => {
  const { call } = await serveInBatches()
  const ports = []
  for (let count = 0; count < 20; count++) ports.push(await call())
  expect(new Set(ports.slice(5)).size).toBe(1)
})

test.each([
  ['at once', (socket) => socket.end()],
  ['a moment later', () => {}],
])('a server that closes silently after each answer, %s, fails no call', async (_, afterAnswer) => {
  const answered = new Set<Socket>()
  const server = createServer((socket) => {
    onTestFinished(() => void socket.destroy())
    // A close that is still on its way shows only when the client next makes contact.
    for (const earlier of answered) earlier.destroy()
    socket.on('error', () => {})
    socket.on('data', () => {
      if (answered.has(socket)) return socket.destroy()
      answered.add(socket)
      socket.write('HTTP/1.1 200 OK\r\ncontent-length: 2\r\n\r\nok')
      afterAnswer(socket)
    })
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close())
  const api = createClient({ baseUrl: `http://127.0.0.1:${server.address().port}`, transport: undiciTransport() })
  for (let count = 0; count < 100; count++) expect((await api.post('/', 'a')).text()).toBe('ok')
})

test('a call that waits for a connection sends the body that it was given, in its own async context', async () => {
  const { url, requests } = await serve((_, response) => response.end())
  const api = createClient({ transport: undiciTransport() })
  const storage = new AsyncLocalStorage()
  const writers = []
  const onWrite = () => writers.push(storage.getStore())
  subscribe('undici:client:sendHeaders', onWrite)
  onTestFinished(() => void unsubscribe('undici:client:sendHeaders', onWrite))
  const ids = [1, 2, 3, 4, 5, 6]
  for (const id of ids) {
    const body = { id }
    const call = storage.run(id, () => api.post(url, body))
    body.id = 0
    await call
  }
  storage.disable()
  expect(requests.map(({ body }) => JSON.parse(body).id)).toEqual(ids)
  expect(writers).toEqual(ids)
})
