import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { createClient, NetworkError, ParseError, TooLargeError } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { cache } from 'shallot-http/cache'
import { ndjson, sse } from 'shallot-http/streams'
import { describe, expect, test } from 'vitest'
import { failureOf, json, serve } from '../support/server.js'
import { transports } from '../support/transports.js'
import { all, EVENTS } from './bodies.js'

const soon = { reconnectDelay: 1 }

describe.each(transports)('over $name', ({ transport }) => {
  async function start(handler) {
    const server = await serve(handler)
    return { ...server, api: createClient({ baseUrl: server.url, transport: transport() }) }
  }

  test("resumes after a cut and a 503 at the server's pace, drops the unfinished event, and ends at a 204", async () => {
    let first
    const { api, requests } = await start((_, response, count) => {
      if (count > 1) return response.writeHead(count === 2 ? 503 : 204).end()
      first = response.writeHead(200, EVENTS)
      first.write('retry: 1\nid: é日\ndata: a\n\nid: 2\ndata: half\n')
    })
    const got = []
    for await (const { data } of sse(api, '/', { reconnectDelay: 600_000 })) {
      got.push(data)
      first.destroy()
    }
    expect(got).toEqual(['a'])
    const ids = requests.map(({ headers }) => Buffer.from(headers['last-event-id'] ?? '', 'latin1').toString())
    expect(ids).toEqual(['', 'é日', 'é日'])
    expect(requests[0].headers.accept).toBe('text/event-stream')
    expect(requests[0].headers).not.toHaveProperty('cache-control')
  })

  test('a token that expires mid-stream is refreshed on the reconnect', async () => {
    const { api, requests } = await start(({ headers }, response, count) => {
      if (count > 1 && headers.authorization !== 'Bearer new') return json(response, {}, 401)
      response.writeHead(count > 3 ? 204 : 200, EVENTS).end(`id: ${count}\ndata: x\n\n`)
    })
    let token = 'old'
    api.use(auth({ token: () => token, refresh: async () => (token = 'new') }))
    expect((await all(sse(api, '/', soon))).map(({ id }) => id)).toEqual(['1', '3'])
    expect(requests[2].headers['last-event-id']).toBe('1')
  })

  test('events never come from cache()', async () => {
    const { api } = await start((_, response, count) =>
      response.writeHead(200, { ...EVENTS, 'cache-control': 'max-age=600' }).end(`data: ${count}\n\n`),
    )
    await api.use(cache()).get('/')
    expect(await all(sse(api, '/', { reconnect: false }))).toMatchObject([{ data: '2' }])
  })

  test('a POST is sent again only when asked to', async () => {
    const { api, requests } = await start((_, response, count) =>
      response.writeHead(count > 2 ? 204 : 200, EVENTS).end(),
    )
    await all(sse(api, '/', { ...soon, method: 'POST', body: 'a' }))
    await all(sse(api, '/', { ...soon, method: 'POST', body: 'b', reconnect: true }))
    expect(requests.map(({ body }) => String(body))).toEqual(['a', 'b', 'b'])
  })

  test('a 4xx or a wrong content type throws with no reconnect', async () => {
    const { api, requests } = await start(({ url }, response) => json(response, {}, Number(url.slice(1))))
    expect((await failureOf(all(sse(api, '/404', { throwHttpErrors: false })))).status).toBe(404)
    const error = await failureOf(all(sse(api, '/200')))
    expect(error).toBeInstanceOf(ParseError)
    expect(error.message).toContain('application/json')
    expect(requests).toHaveLength(2)
  })

  test('waits grow, and maxReconnects throws the last failure', async () => {
    const { api } = await start((_, response) => response.destroy())
    const waits = []
    const options = { ...soon, maxReconnects: 3, onReconnect: ({ delay }) => waits.push(delay) }
    expect(await failureOf(all(sse(api, '/', options)))).toBeInstanceOf(NetworkError)
    expect(waits.map((ms) => Math.floor(ms / 100))).toEqual([0, 1, 2])
  })

  test('an abort ends the wait to reconnect', async () => {
    const { api } = await start((_, response) => response.writeHead(200, EVENTS).end('retry: 99999999999\n\n'))
    const stop = new AbortController()
    const onReconnect = () => setTimeout(() => stop.abort('enough'))
    expect(await failureOf(all(sse(api, '/', { signal: stop.signal, onReconnect })))).toBe('enough')
  })

  describe.each([
    { read: sse, item: `data: ${'x'.repeat(65_536)}\n\n` },
    { read: ndjson, item: `"${'x'.repeat(65_536)}"\n` },
  ])('$read.name', ({ read, item }) => {
    async function flood(chunk) {
      const state = { sent: 0, closed: undefined }
      const { api } = await start((_, response) => {
        state.closed = once(response.writeHead(200, EVENTS), 'close')
        const write = () => {
          while (state.sent < 2000) if (++state.sent && !response.write(chunk)) return
        }
        response.on('drain', write)
        write()
      })
      return { api, state }
    }

    test('a slow consumer stalls the server, and leaving the loop closes the connection', async () => {
      const { api, state } = await flood(item)
      for await (const _ of read(api, '/')) {
        for (let before = -1; before !== state.sent; await sleep(100)) before = state.sent
        break
      }
      await state.closed
      expect(state.sent).toBeLessThan(1000)
    })

    test('a line that never ends is refused', async () => {
      const { api, state } = await flood('x'.repeat(65_536))
      expect(await failureOf(all(read(api, '/')))).toBeInstanceOf(TooLargeError)
      await state.closed
    })
  })
})
