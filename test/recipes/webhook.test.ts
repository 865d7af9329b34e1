import { createHmac } from 'node:crypto'
import { once } from 'node:events'
import * as shallot from 'shallot-http'
import { expect, test } from 'vitest'
import { failureOf, json, serve } from '../support/server.js'
import { run } from './recipe.js'

/** Sends an event with the recipe. The receiver is on loopback, so `overrides` takes the place of 'public'. */
async function deliver(url: string, overrides: object = { destinations: ['127.0.0.1'] }) {
  const undiciTransport = (options) => shallot.undiciTransport({ ...options, proxy: false, ...overrides })
  const load = (name: string) => (name === 'shallot-http' ? { ...shallot, undiciTransport } : import(name))
  const { evaluate } = await run('Sending a webhook', url, { load })
  return evaluate('deliver')(url, 'secret', { id: 7 })
}

test('an event is signed as it is sent, and a retry is the same delivery', async () => {
  const { url, requests } = await serve((_, response, count) => json(response, {}, count === 1 ? 503 : 200))
  await deliver(url)
  const [first, { headers, body }] = requests
  expect(JSON.parse(`${body}`)).toEqual({ sentAt: expect.any(Number), event: { id: 7 } })
  expect(headers['x-signature']).toBe(createHmac('sha256', 'secret').update(body).digest('hex'))
  expect(headers).toMatchObject({ ...first.headers, 'idempotency-key': expect.any(String) })
})

test.each([
  ['none', (response) => response.writeHead(204).end()],
  ['bad JSON', (response) => response.writeHead(200, { 'content-type': 'application/json' }).end('ok')],
  ['bad gzip', (response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end('ok')],
  ['cut short', (response) => response.writeHead(200, { 'content-length': 9 }).write('ok', () => response.destroy())],
])('a 2xx is a success if its body is %s', async (_, answer) => {
  const { url, requests } = await serve((_, response) => answer(response))
  await deliver(url)
  expect(requests).toHaveLength(1)
})

test('a large body is not waited for, and its connection is closed', async () => {
  let closed: Promise<unknown> | undefined
  const { url } = await serve((_, response) => {
    closed = once(response, 'close')
    response.writeHead(200, { 'content-length': 2 ** 32 }).write('start')
  })
  await deliver(url)
  expect(await closed).toEqual([])
})

test.each([
  [302, 'ERR_REDIRECT'],
  [404, 'ERR_NOT_FOUND'],
])('a %i is a failure', async (status, code) => {
  const { url, requests } = await serve((_, response) => json(response, {}, status, { location: '/login' }))
  expect(await failureOf(deliver(url))).toMatchObject({ cause: { code } })
  expect(requests).toHaveLength(1)
})

test.each([300, 302, 304])('so is a %i that leads nowhere', async (status) => {
  const { url } = await serve((_, response) => response.writeHead(status).end())
  expect(await failureOf(deliver(url))).toMatchObject({ cause: { status } })
})

test.each([
  [300, 'ERR_TOO_LARGE'],
  [400, 'ERR_CLIENT'],
])('the large body of a %i is not waited for either', async (status, code) => {
  const { url } = await serve((_, response) => response.writeHead(status, { 'content-length': 2 ** 20 }).write('start'))
  expect(await failureOf(deliver(url))).toMatchObject({ cause: { code } })
})

test('as printed, it does not call a private address', async () => {
  const { url, requests } = await serve((_, response) => response.end())
  expect((await failureOf(deliver(url, {}))).cause).toBeInstanceOf(shallot.DestinationError)
  expect(requests).toEqual([])
})
