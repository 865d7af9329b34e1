import { setTimeout as sleep } from 'node:timers/promises'
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import * as names from '@opentelemetry/semantic-conventions/incubating'
import { compose, createClient, HttpResponse, status, UnavailableError } from 'shallot-http'
import { cache } from 'shallot-http/cache'
import { dedupe } from 'shallot-http/dedupe'
import { limit } from 'shallot-http/limit'
import { retry } from 'shallot-http/retry'
import { standard } from 'shallot-http/standard'
import { telemetry } from 'shallot-http/telemetry'
import { describe, expect, test, vi } from 'vitest'
import { closedUrl, failureOf, json, serve } from '../../../test/support/server.js'
import { startSdk } from './sdk.js'

const SERVER = { 'server.address': 'api.test', 'server.port': 443 }
const NEVER_VALID = { '~standard': { version: 1, vendor: 'test', validate: () => ({ issues: [{ message: 'no' }] }) } }

const clientOf = (layers, options) => layers.reduce((api, layer) => api.use(layer), createClient(options))
const answering = (init = {}) => ({ baseUrl: 'https://api.test', transport: async () => new HttpResponse(init) })
const reporting = (name, status) =>
  Object.assign(
    Object.defineProperty((_, next) => next(), 'name', { value: name }),
    { status },
  )
const ofLayer = async (sdk, gauge, layer) =>
  (await sdk.series(`shallot.status.${gauge}`)).filter((series) => series['shallot.layer'] === layer)

/** The counts of calls, by their outcome, error and cache result. */
async function calls(sdk) {
  const nameOf = (series) => ['shallot.outcome', 'error.type', 'shallot.cache'].flatMap((name) => series[name] ?? [])
  return Object.fromEntries((await sdk.series('shallot.calls')).map((each) => [nameOf(each).join(' '), each.value]))
}

test('a count of calls has the method and the server, and nothing of the path or the caller', async () => {
  const sdk = startSdk()
  const api = clientOf([telemetry()], answering())
  await api.get('/users/ann?key=hunter2', { headers: { authorization: 'hunter2' } })
  await api.get('/users/bob')
  await api.get('/', { telemetry: false })
  expect(await sdk.series('shallot.calls')).toEqual([
    { ...SERVER, 'http.request.method': 'GET', 'shallot.outcome': 'success', value: 2 },
  ])
})

describe.each([
  ['first', (...others) => [telemetry(), ...others]],
  ['last', (...others) => [...others, telemetry()]],
])('installed %s', (_, beside) => {
  test('it counts what the cache answered, and a schema that fails is a failure there too', async () => {
    const sdk = startSdk()
    const api = clientOf(beside(cache()), answering({ body: { id: 1 } }))
    for (const _ of [1, 2, 3]) await api.get('/')
    await failureOf(api.get('/', { schema: NEVER_VALID }))
    await failureOf(api.get('/other', { schema: NEVER_VALID }))
    expect(await calls(sdk)).toEqual({
      'success miss': 1,
      'success hit': 2,
      'failure ERR_SCHEMA hit': 1,
      'failure ERR_SCHEMA miss': 1,
    })
  })

  test("it counts any layer's refusal", async () => {
    const sdk = startSdk()
    const gate = ({ request }, next) => {
      if (request.route === '/down') throw new UnavailableError('down')
      return request.route === '/paused' ? new HttpResponse({ status: 429, meta: { synthetic: true } }) : next()
    }
    const api = clientOf(beside(gate, limit({ concurrency: 1, maxQueue: 1 })), answering())
    await Promise.allSettled(
      ['/down', '/paused', '/', '/', '/', '/:missing'].map((path) => api.get(path, { params: {} })),
    )
    expect(await calls(sdk)).toEqual({
      success: 2,
      'refused ERR_UNAVAILABLE': 1,
      'refused 429': 1,
      'refused ERR_QUEUE_FULL': 1,
      'refused ERR_INVALID_REQUEST': 1,
    })
  })

  test('it counts the re-sends of standard()', async () => {
    const sdk = startSdk()
    const { url, requests } = await serve((_, response) => json(response, {}, requests.length < 3 ? 502 : 200))
    await clientOf(beside(standard({ retry: { baseDelay: 1 } })), { baseUrl: url }).get('/')
    expect(await sdk.series('shallot.resends')).toMatchObject([{ value: 2 }])
  })

  test('a re-send counts once however many calls share it, and a redirect is none', async () => {
    const sdk = startSdk()
    const { url, requests } = await serve((_, response) => {
      const { length } = requests
      response.writeHead(length < 3 ? 503 : length === 3 ? 302 : 200, { location: '/there' }).end()
    })
    const api = clientOf(beside(dedupe(), retry({ baseDelay: 1 })), { baseUrl: url })
    await Promise.all([api.get('/'), api.get('/')])
    expect(requests).toHaveLength(4)
    expect(await sdk.series('shallot.resends')).toMatchObject([{ value: 2 }])
    expect(await calls(sdk)).toEqual({ success: 2 })
  })
})

test("an error status is a failure whether or not it is thrown, and the caller's abort is none", async () => {
  const sdk = startSdk()
  const api = clientOf([telemetry()], answering({ status: 503 }))
  await failureOf(api.get('/'))
  await api.get('/', { throwHttpErrors: false })
  await api.fetch('https://api.test/')
  const hanging = api.extend({ transport: (ctx) => ctx.sleep(5000) })
  await failureOf(hanging.get('/', { timeout: 5 }))
  await failureOf(hanging.get('/', { signal: AbortSignal.timeout(5) }))
  await failureOf(hanging.get('/', { signal: AbortSignal.abort('left') }))
  await failureOf(clientOf([telemetry()], {}).get(await closedUrl()))
  expect(await calls(sdk)).toEqual({ 'failure 503': 3, 'failure ERR_TIMEOUT': 2, aborted: 1, 'failure ERR_NETWORK': 1 })
})

test("active requests and open connections have the conventions' names", async () => {
  const sdk = startSdk()
  const held = []
  const { url } = await serve((_, response) => void held.push(response))
  const api = clientOf([telemetry()], { baseUrl: url })
  const values = async (name) =>
    (await sdk.series(name)).filter((each) => url.endsWith(`:${each['server.port']}`)).map(({ value }) => value)
  const both = Promise.all([api.get('/'), api.get('/')])
  await vi.waitFor(() => expect(held).toHaveLength(2))
  expect(await values(names.METRIC_HTTP_CLIENT_ACTIVE_REQUESTS)).toEqual([2])
  expect(await values(names.METRIC_HTTP_CLIENT_OPEN_CONNECTIONS)).toEqual([2])
  for (const response of held) json(response, {})
  await both
  await api.close()
  expect(await values(names.METRIC_HTTP_CLIENT_ACTIVE_REQUESTS)).toEqual([0])
  expect(await values(names.METRIC_HTTP_CLIENT_OPEN_CONNECTIONS)).toEqual([0])
})

test("any layer's rows become gauges that name no tenant, and a row that has gone reads 0", async () => {
  const sdk = startSdk()
  let rows = [
    { key: 'https://api.test', state: 'shut', waiting: 1 },
    { key: '#1', state: 'shut', waiting: 2, waitMs: 1500, owner: '#3' },
    { key: 'acme', state: 'shut', waiting: 3, waitMs: 500 },
  ]
  const api = clientOf([telemetry(), reporting('gate', () => rows)], answering())
  await api.get('/')
  const labels = { 'shallot.layer': 'gate', 'shallot.state': 'shut' }
  expect(await ofLayer(sdk, 'rows', 'gate')).toEqual([
    { ...labels, ...SERVER, value: 1 },
    { ...labels, value: 2 },
  ])
  expect(await ofLayer(sdk, 'amount', 'gate')).toEqual([
    { ...labels, ...SERVER, 'shallot.field': 'waiting', value: 1 },
    { ...labels, 'shallot.field': 'waiting', value: 5 },
  ])
  expect(await ofLayer(sdk, 'time', 'gate')).toEqual([{ ...labels, 'shallot.field': 'wait', value: 1.5 }])
  rows = []
  expect(await ofLayer(sdk, 'rows', 'gate')).toMatchObject([{ value: 0 }, { value: 0 }])
  await api.close()
})

test('a layer that clients share is read once, and those that they do not share add up', async () => {
  const sdk = startSdk()
  const one = (name) => reporting(name, () => [{ waiting: 1 }])
  const api = clientOf([telemetry(), one('shared')], answering())
  const clients = [api, api.extend(), api.extend().use(one('own')), api.extend().use(one('own'))]
  await Promise.all(clients.map((client) => client.get('/')))
  expect(await ofLayer(sdk, 'amount', 'shared')).toMatchObject([{ value: 1 }])
  expect(await ofLayer(sdk, 'amount', 'own')).toMatchObject([{ value: 2 }])
  await Promise.all(clients.map((client) => client.close()))
})

test('a transport or an onion that unlike clients share is read once', async () => {
  const sdk = startSdk()
  const { url } = await serve((_, response) => json(response, {}))
  const onion = Object.assign(compose([]), { status: () => [{ parts: 1 }] })
  const clients = [1, 2].map(() => clientOf([telemetry(), limit({ concurrency: 1 }), onion], { baseUrl: url }))
  clients.push(clients[0].extend().use(retry()))
  for (const client of [clients[0], clients[2]]) await client.get('/')
  const connections = await sdk.series(names.METRIC_HTTP_CLIENT_OPEN_CONNECTIONS)
  expect(connections.filter((each) => url.endsWith(`:${each['server.port']}`))).toMatchObject([
    { value: status(clients[0]).transport.find(({ key }) => key === url).connections },
  ])
  await clients[1].get('/')
  expect(await ofLayer(sdk, 'amount', onion.name)).toMatchObject([{ value: 1 }])
  await Promise.all(clients.map((client) => client.close()))
})

test('it keeps no call alive, and no client that was dropped', async () => {
  setFlagsFromString('--expose-gc')
  const gc = runInNewContext('gc')
  const sdk = startSdk()
  const kept = clientOf([telemetry()], answering())
  async function callAndDrop() {
    const layer = reporting('dropped', () => [{}])
    const { request } = await kept.extend().use(layer).get('/')
    expect(await ofLayer(sdk, 'rows', 'dropped')).toMatchObject([{ value: 1 }])
    return [new WeakRef(layer), new WeakRef(request)]
  }
  const references = await callAndDrop()
  await sleep(1)
  gc()
  expect(references.map((reference) => reference.deref())).toEqual([undefined, undefined])
  expect(await ofLayer(sdk, 'rows', 'dropped')).toMatchObject([{ value: 0 }])
  await kept.close()
})

test('an onError that throws its own error changes no count', async () => {
  const sdk = startSdk()
  const gate = ({ request }, next) =>
    request.route === '/down' ? Promise.reject(new UnavailableError('down')) : next()
  const onError = () => Promise.reject(new Error('ours'))
  const api = clientOf([telemetry(), gate], { ...answering({ status: 404 }), onError })
  for (const path of ['/', '/down']) await failureOf(api.get(path))
  expect(await calls(sdk)).toEqual({ 'failure 404': 1, 'refused ERR_UNAVAILABLE': 1 })
})

test('the gauges count the rows that status() leaves out', async () => {
  const sdk = startSdk()
  const rows = Array.from({ length: 250 }, (_, n) => ({ key: `#${n}`, waiting: 2 }))
  const api = clientOf([telemetry(), reporting('tenants', () => rows)], answering())
  await api.get('/')
  expect(await ofLayer(sdk, 'amount', 'tenants')).toMatchObject([{ value: 500 }])
  expect(status(api).tenants).toHaveLength(100)
})
