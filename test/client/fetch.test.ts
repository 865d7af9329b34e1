import { createClient, InvalidRequestError, NetworkError, RedirectError } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { cache } from 'shallot-http/cache'
import { retry } from 'shallot-http/retry'
import { describe, expect, test, vi } from 'vitest'
import { closedUrl, failureOf, json, serve, serveRaw } from '../support/server.js'

const { fetch } = createClient()
const text = (chunk) => Buffer.from(chunk).toString()

describe('the response', () => {
  test('is a real Response with the right url and redirected, as are its clones', async () => {
    const { url } = await serve((seen, response) =>
      seen.url === '/old'
        ? response.writeHead(302, { location: '/new?a=1' }).end()
        : json(response, { ok: 1 }, 201, { 'set-cookie': ['a=1', 'b=2'] }),
    )
    const response = await fetch(new URL('/old', url))
    for (const each of [response.clone().clone(), response]) {
      expect(each).toBeInstanceOf(Response)
      expect([each.status, each.statusText, each.url, each.redirected]).toEqual([
        201,
        'Created',
        `${url}/new?a=1`,
        true,
      ])
      expect([await each.json(), each.headers.getSetCookie()]).toEqual([{ ok: 1 }, ['a=1', 'b=2']])
    }
  })

  test.each([
    ['GET', 204],
    ['GET', 205],
    ['GET', 304],
    ['GET', 404],
    ['GET', 500],
    ['GET', 999],
    ['HEAD', 200],
  ])("to %s with %i is as the standard fetch's", async (method, status) => {
    const { url, requests } = await serve((_, response) => response.writeHead(status).end(status === 205 ? '' : 'body'))
    const read = async (response) => [response.status, response.ok, response.body === null, await response.text()]
    expect(await read(await fetch(url, { method }))).toEqual(await read(await globalThis.fetch(url, { method })))
    expect(requests[0].headers.accept).toBe(requests[1].headers.accept)
  })

  test("redirect: 'manual' returns the redirect", async () => {
    const { url } = await serve((_, response) => response.writeHead(301, { location: '/new' }).end('moved'))
    const response = await fetch(new Request(url, { redirect: 'manual' }))
    expect([response.status, response.headers.get('location'), await response.text()]).toEqual([301, '/new', 'moved'])
  })

  test('cancelling the body closes the connection', async () => {
    const hungUp = vi.fn()
    const { url } = await serve((_, response) => response.on('close', hungUp).write('first'))
    await (await fetch(url)).body.cancel()
    await vi.waitFor(() => expect(hungUp).toHaveBeenCalled(), 10_000)
  })
})

describe('the request', () => {
  test.each([
    ['init', (url, init) => fetch(url, init)],
    ['a Request', (url, init) => fetch(new Request(url, init))],
  ])('streams both ways at once, from %s', async (_, send) => {
    const { url } = await serveRaw((request, response) => request.pipe(response))
    const { readable, writable } = new TransformStream()
    const writer = writable.getWriter()
    writer.write(Buffer.from('one'))
    const reader = (await send(url, { method: 'POST', body: readable, duplex: 'half' })).body.getReader()
    expect(text((await reader.read()).value)).toBe('one')
    writer.write(Buffer.from('two'))
    expect(text((await reader.read()).value)).toBe('two')
    await writer.close()
    expect((await reader.read()).done).toBe(true)
  })

  test("a Request's plain body keeps its length and type, and can be sent again", async () => {
    const { url, requests } = await serve((_, response, count) => response.writeHead(count === 1 ? 503 : 200).end())
    const client = createClient().use(retry({ baseDelay: 0 }))
    await client.fetch(
      new Request(url, { method: 'PUT', body: new URLSearchParams({ a: '1' }), headers: { 'x-a': 'b' } }),
    )
    expect(
      requests.map(({ body, headers }) => [
        text(body),
        headers['content-length'],
        headers['content-type'],
        headers['x-a'],
      ]),
    ).toEqual(Array(2).fill(['a=1', '3', 'application/x-www-form-urlencoded;charset=UTF-8', 'b']))
  })

  test('init overrides a Request, and the client adds its baseUrl, headers and layers', async () => {
    const { url, requests } = await serve((_, response) => response.end())
    const client = createClient({ baseUrl: `${url}/v1`, headers: { accept: 'text/csv' } }).use(auth({ token: 't' }))
    await client.fetch('/relative')
    await client.fetch(new Request(`${url}/other`, { headers: { 'x-a': '1' } }), {
      method: 'DELETE',
      headers: { host: 'visitor.example' },
    })
    expect(
      requests.map(({ method, url, headers }) => [method, url, headers.authorization, headers.accept, headers['x-a']]),
    ).toEqual([
      ['GET', '/v1/relative', 'Bearer t', 'text/csv', undefined],
      ['DELETE', '/other', 'Bearer t', 'text/csv', undefined],
    ])
    expect(requests[1].headers.host).toBe(new URL(url).host)
  })

  test('init.cache reaches cache()', async () => {
    const { url } = await serve((_, response, count) => json(response, count, 200, { 'cache-control': 'max-age=60' }))
    const client = createClient().use(cache())
    const counts = []
    for (const mode of [undefined, 'default', 'no-store', undefined, 'reload', undefined]) {
      counts.push(await (await client.fetch(url, { cache: mode })).json())
    }
    expect(counts).toEqual([1, 1, 2, 1, 3, 3])
  })

  test('has no deadline unless the client sets one', async () => {
    const { url } = await serve((_, response) => response.end())
    const deadlines = []
    const client = createClient().use((ctx, next) => deadlines.push(ctx.deadline) && next())
    await client.fetch(url)
    await client.extend({ timeout: 20_000 }).fetch(url)
    expect(deadlines.map(Number.isFinite)).toEqual([false, true])
  })
})

describe('failures', () => {
  test('a network failure is a TypeError with ours as its cause, also in the middle of the body', async () => {
    const refused = await failureOf(fetch(await closedUrl()))
    const { url, sockets } = await serve((_, response) => response.write('part'))
    const response = await fetch(url)
    for (const socket of sockets) socket.destroy()
    for (const error of [refused, await failureOf(response.text())]) {
      expect(error).toBeInstanceOf(TypeError)
      expect(error.cause).toBeInstanceOf(NetworkError)
    }
  })

  test('so is a refused redirect, URL, body or integrity check', async () => {
    const { url } = await serve((_, response) => response.writeHead(302, { location: '/' }).end())
    const used = new Request(url, { method: 'POST', body: 'x' })
    await used.text()
    const calls = [
      fetch(url, { redirect: 'error' }),
      fetch('nowhere'),
      fetch(used),
      fetch(url, { integrity: 'sha256-x' }),
    ]
    expect(
      (await Promise.all(calls.map(failureOf))).map((error) => [error.constructor, error.cause.constructor]),
    ).toEqual([[TypeError, RedirectError], ...Array(3).fill([TypeError, InvalidRequestError])])
  })

  test("an abort gives the signal's reason, before and after the headers", async () => {
    const { url } = await serve((_, response) => response.write('part'))
    const controller = new AbortController()
    const response = await fetch(new Request(url, { signal: controller.signal }))
    controller.abort()
    expect(await failureOf(response.text())).toBe(controller.signal.reason)
    expect(await failureOf(fetch(url, { signal: controller.signal }))).toBe(controller.signal.reason)
  })
})
