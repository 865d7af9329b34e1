import { createClient, status, undiciTransport } from 'shallot-http'
import { expect, test, vi } from 'vitest'
import { http2Client, reply, serveHttp2 } from '../support/http2.js'
import { serve } from '../support/server.js'

test('status() counts HTTP/1.1 connections and the requests that wait for one', async () => {
  const { url } = await serve((_, response) => response.end())
  const api = createClient({ baseUrl: url, transport: undiciTransport({ connections: 1 }) })
  const calls = Promise.all([api.get('/'), api.get('/'), api.get('/')])
  const row = { key: url, protocol: 'http/1.1', connections: 1 }
  expect(status(api).transport).toEqual([{ ...row, running: 1, waiting: 2 }])
  await calls
  expect(status(api).transport).toEqual([{ ...row, running: 0, waiting: 0 }])
  await api.close()
  expect(status(api).transport).toEqual([])
})

test('status() counts HTTP/2 sessions and their streams', async () => {
  const held = []
  const { url } = await serveHttp2((stream) => held.push(stream))
  const api = http2Client().extend({ baseUrl: url })
  const calls = Promise.all([api.get('/'), api.get('/')])
  await vi.waitFor(() => expect(held).toHaveLength(2), 4000)
  expect(status(api).transport).toEqual([{ key: url, protocol: 'h2', connections: 1, running: 2, waiting: 0 }])
  for (const stream of held) reply(stream)
  await calls
  await api.close()
})
