import { createClient, undiciTransport } from 'shallot-http'
import { expect, test, vi } from 'vitest'
import { failureOf } from '../support/server.js'
import { describeWithNginx, ITEMS } from './nginx.js'

describeWithNginx('nginx over HTTP/2', (nginx) => {
  const client = (tls = {}, baseUrl = nginx.https) =>
    createClient({ baseUrl, transport: undiciTransport({ http2: true, tls: { ca: nginx.ca, ...tls } }) })
  const connectionsOf = async (path, count) => {
    const api = client()
    return new Set(await Promise.all(Array.from({ length: count }, async () => (await api.get(path)).text())))
  }

  test('a burst above its stream limit uses one connection', async () => {
    expect((await connectionsOf('/connection', 300)).size).toBe(1)
  })

  test('no call is lost when it ends each connection after 1,000 requests', async () => {
    expect((await connectionsOf('/connection', 2100)).size).toBe(3)
  })

  const form = new FormData()
  form.append('file', new Blob(['abc']))
  test.each([
    ['a form', form],
    ['a Blob', new Blob(['abc'])],
    ['a function', () => new Blob(['abc']).stream()],
  ])('no POST of %s is lost to its GOAWAY, or arrives twice', async (name, body) => {
    const api = client()
    const path = `/connection/${name.slice(2)}`
    const responses = await Promise.all(Array.from({ length: 1100 }, () => api.post(path, body)))
    expect(new Set(responses.map((response) => response.text())).size).toBe(2)
    await vi.waitFor(() => expect(nginx.logOf(path)).toHaveLength(1100))
  })

  // Node 20 drops such a header before we see it.
  test.skipIf(process.version.startsWith('v20.'))('a header with a trailing space is read', async () => {
    expect((await client().get('/padded')).headers.get('cache-control')).toBe('no-store')
  })

  test('a compressed body arrives whole', async () => {
    expect((await client().get('/gzip/items')).data).toEqual(ITEMS)
  })

  test('its early refusal of an upload reaches the caller', async () => {
    expect(await failureOf(client().put('/small/', new Uint8Array(5e6)))).toMatchObject({ status: 413 })
  })

  test('a port without HTTP/2 gets HTTP/1.1, with the client certificate', async () => {
    expect((await client(nginx.clientPair('ann', 'ca'), nginx.mutual).get('/')).data).toBe('CN=ann')
  })
})
