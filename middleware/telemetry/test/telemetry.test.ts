import { SpanKind, SpanStatusCode } from '@opentelemetry/api'
import * as names from '@opentelemetry/semantic-conventions'
import { ATTR_URL_TEMPLATE } from '@opentelemetry/semantic-conventions/incubating'
import { createClient, HttpResponse } from 'shallot-http'
import { cache } from 'shallot-http/cache'
import { dedupe } from 'shallot-http/dedupe'
import { retry } from 'shallot-http/retry'
import { telemetry } from 'shallot-http/telemetry'
import { describe, expect, test, vi } from 'vitest'
import { closedUrl, failureOf, json, serve } from '../../../test/support/server.js'
import { inSpan, startSdk, withBaggage } from './sdk.js'

const echo = (seen, response, _count) => json(response, { baggage: seen.headers.baggage })

async function setUp(layers = [telemetry()], handler = echo) {
  const server = await serve(handler)
  const api = createClient({ baseUrl: server.url })
  for (const layer of layers) api.use(layer)
  return { ...server, api }
}
const mocked = (options?) => createClient({ transport: async () => new HttpResponse({}) }).use(telemetry(options))
const column = (sdk, name) => sdk.spans().map(({ attributes }) => attributes[name])

test('a span and a measurement follow the conventions, with providers registered after the first call', async () => {
  const { api, url, requests } = await setUp()
  await api.get('/')
  expect(requests[0].headers).not.toHaveProperty('traceparent')

  const sdk = startSdk()
  const options = { params: { id: 7 }, query: { key: 'hunter2' }, headers: { authorization: 'hunter2' } }
  const caller = await inSpan(() => api.get('/users/:id', options))
  const labels = {
    [names.ATTR_HTTP_REQUEST_METHOD]: 'GET',
    [names.ATTR_SERVER_ADDRESS]: '127.0.0.1',
    [names.ATTR_SERVER_PORT]: Number(new URL(url).port),
    [names.ATTR_URL_SCHEME]: 'http',
    [names.ATTR_HTTP_RESPONSE_STATUS_CODE]: 200,
    [ATTR_URL_TEMPLATE]: '/users/:id',
  }
  const [span] = sdk.spans()
  expect([span.name, span.kind, span.status.code]).toEqual(['GET /users/:id', SpanKind.CLIENT, SpanStatusCode.UNSET])
  expect(span.attributes).toEqual({ ...labels, [names.ATTR_URL_FULL]: `${url}/users/7?key=REDACTED` })
  expect(span.parentSpanContext.spanId).toBe(caller.spanId)
  expect(requests[1].headers.traceparent).toBe(`00-${caller.traceId}-${span.spanContext().spanId}-01`)

  const { descriptor, dataPoints } = await sdk.histogram()
  expect(descriptor).toMatchObject({ name: names.METRIC_HTTP_CLIENT_REQUEST_DURATION, unit: 's' })
  expect(dataPoints.map(({ attributes }) => attributes)).toEqual([labels])
  expect(dataPoints[0].value.buckets.boundaries[0]).toBe(0.005)
  expect(dataPoints[0].value.sum).toBeCloseTo(span.duration[0] + span.duration[1] / 1e9, 0)
})

test('only a real template names a span, never a literal path or an origin', async () => {
  const sdk = startSdk()
  const { api, url } = await setUp()
  await api.get('/users/7')
  await api.get('/users/:literal')
  await api.extend({ params: { org: 'a' } }).get('/users/7')
  await api.get(`${url}/users/{id}?key=hunter2`, { params: { id: 7 } })
  expect(sdk.spans().map(({ name }) => name)).toEqual(['GET', 'GET', 'GET', 'GET /users/{id}'])
  expect(column(sdk, ATTR_URL_TEMPLATE)).toEqual([undefined, undefined, undefined, '/users/{id}'])
})

test('an unknown method is _OTHER unless listed, and a default port is spelled out', async () => {
  const sdk = startSdk()
  await mocked().request('https://[::1]/', { method: 'PURGE' })
  await mocked({ knownMethods: ['purge'] }).request('http://localhost/', { method: 'PURGE' })
  expect(sdk.spans().map(({ name }) => name)).toEqual(['HTTP', 'PURGE'])
  expect(column(sdk, names.ATTR_HTTP_REQUEST_METHOD)).toEqual([names.HTTP_REQUEST_METHOD_VALUE_OTHER, 'PURGE'])
  expect(column(sdk, names.ATTR_HTTP_REQUEST_METHOD_ORIGINAL)).toEqual(['PURGE', undefined])
  expect(column(sdk, names.ATTR_SERVER_ADDRESS)).toEqual(['::1', 'localhost'])
  expect(column(sdk, names.ATTR_SERVER_PORT)).toEqual([443, 80])
})

test.each([
  ['outside', () => [telemetry(), retry({ baseDelay: 1 })]],
  ['inside', () => [retry({ baseDelay: 1 }), telemetry()]],
])('%s retry(), each re-send and redirect has a span of its own', async (_, layers) => {
  const sdk = startSdk()
  const { api, requests } = await setUp(layers(), (_seen, response, count) =>
    json(response, {}, [503, 302, 200][count - 1], { location: '/moved' }),
  )
  const caller = await inSpan(() => api.get('/users/:id', { params: { id: 7 } }))
  expect(column(sdk, names.ATTR_HTTP_REQUEST_RESEND_COUNT)).toEqual([undefined, 1, 2])
  expect(column(sdk, names.ATTR_ERROR_TYPE)).toEqual(['503', undefined, undefined])
  expect(sdk.spans().map(({ name }) => name)).toEqual(['GET /users/:id', 'GET /users/:id', 'GET'])
  expect(sdk.spans().map((span) => span.parentSpanContext.spanId)).toEqual(Array(3).fill(caller.spanId))
  expect(requests.map(({ headers }) => headers.traceparent.split('-')[2])).toEqual(
    sdk.spans().map((span) => span.spanContext().spanId),
  )
})

test('a layer that calls next() twice without a fork gets one span for each request', async () => {
  const sdk = startSdk()
  await (await setUp([(_, next) => next().then(() => next()), telemetry()])).api.get('/')
  expect(column(sdk, names.ATTR_HTTP_REQUEST_RESEND_COUNT)).toEqual([undefined, 1])
})

test('a failure has a type and no text, and an abort is no failure', async () => {
  const sdk = startSdk()
  const controller = new AbortController()
  const { api } = await setUp([telemetry()], (seen, response) => {
    if (seen.url === '/missing') json(response, { message: 'hunter2' }, 404)
    if (seen.url === '/abort') controller.abort(new Error('hunter2'))
  })
  await failureOf(api.get('/missing'))
  await failureOf(api.get('/?key=hunter2', { baseUrl: await closedUrl() }))
  await failureOf(api.get('/', { timeout: 20 }))
  await failureOf(api.get('/', { attemptTimeout: 20 }))
  await failureOf(api.get('/', { transport: () => Promise.reject(new RangeError('hunter2')) }))
  await failureOf(api.get('/', { transport: () => Promise.reject('hunter2') }))
  await failureOf(api.get('/abort', { signal: controller.signal }))

  const types = ['404', 'ERR_NETWORK', 'ERR_TIMEOUT', 'ERR_TIMEOUT', 'RangeError', names.ERROR_TYPE_VALUE_OTHER]
  expect(column(sdk, names.ATTR_ERROR_TYPE)).toEqual([...types, undefined])
  expect(sdk.spans().map(({ status }) => status)).toEqual([
    ...types.map(() => ({ code: SpanStatusCode.ERROR })),
    { code: SpanStatusCode.UNSET },
  ])
  const { dataPoints } = await sdk.histogram()
  expect(dataPoints.find(({ attributes }) => attributes['error.type'] === 'ERR_TIMEOUT').value.count).toBe(2)
  const recorded = [dataPoints, sdk.spans().map(({ attributes, events }) => [attributes, events])]
  expect(JSON.stringify(recorded)).not.toContain('hunter2')
})

describe.each([
  ['outside', (layer) => [layer, cache(), dedupe()]],
  ['inside', (layer) => [cache(), dedupe(), layer]],
])('%s cache() and dedupe()', (_, around) => {
  test('calls from different traces share, with one span and no warning', async () => {
    const sdk = startSdk()
    const warn = vi.spyOn(console, 'warn')
    const { api, requests } = await setUp(around(telemetry()))
    const call = () => withBaggage('a', () => inSpan(() => api.get('/')))
    await Promise.all([call(), call()])
    await call()
    expect([requests.length, sdk.spans().length, warn.mock.calls.length]).toEqual([1, 1, 0])
  })

  test('no caller gets an answer made for other baggage', async () => {
    startSdk()
    const { api } = await setUp(around(telemetry()))
    const call = async (tenant) => (await withBaggage(tenant, () => api.get('/'))).data.baggage
    expect(await Promise.all([call('a'), call('b')])).toEqual(['tenant=a', 'tenant=b'])
    expect([await call('c'), (await api.get('/')).data.baggage]).toEqual(['tenant=c', undefined])
  })

  test('with `baggage: false` none is sent, and everybody shares', async () => {
    startSdk()
    const { api, requests } = await setUp(around(telemetry({ baggage: false })))
    for (const tenant of ['a', 'b']) await withBaggage(tenant, () => api.get('/'))
    expect(requests.map(({ headers }) => headers.baggage)).toEqual([undefined])
  })
})

test("baggage joins the caller's own header, and does not follow a redirect to another origin", async () => {
  startSdk()
  const other = await serve(echo)
  const { api, requests } = await setUp([telemetry()], (_, response) =>
    json(response, {}, 302, { location: other.url }),
  )
  await withBaggage('a', () => api.get('/', { headers: { baggage: 'own=1' } }))
  expect(requests[0].headers.baggage).toBe('own=1, tenant=a')
  expect(other.requests[0].headers).toHaveProperty('traceparent')
  expect(other.requests[0].headers).not.toHaveProperty('baggage')
})

test('`telemetry: false` leaves no span and no header', async () => {
  const sdk = startSdk()
  const { api, requests } = await setUp()
  await inSpan(() => api.get('/', { telemetry: false }))
  expect([sdk.spans().length, requests[0].headers.traceparent]).toEqual([0, undefined])
})

test.each(['onStart', 'onEnd'])('a span processor that throws in %s fails no call', async (hook) => {
  const broken = vi.fn(() => JSON.parse('{'))
  startSdk({ onStart() {}, onEnd() {}, [hook]: broken })
  expect((await (await setUp()).api.get('/')).status).toBe(200)
  expect(broken).toHaveBeenCalledOnce()
})

test('a bad option is refused by name', async () => {
  expect(() => telemetry({ baggage: 'no' })).toThrow('`baggage` must be a boolean')
  await expect((await setUp()).api.get('/', { telemetry: 0 })).rejects.toThrow('`telemetry` must be a boolean')
})
