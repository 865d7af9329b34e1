import { compose, createClient, HttpResponse, NetworkError, NotFoundError } from 'shallot-http'
import { debug } from 'shallot-http/debug'
import { dedupe } from 'shallot-http/dedupe'
import { logger } from 'shallot-http/logger'
import { paginate } from 'shallot-http/paginate'
import { endpoint } from 'shallot-http/sdk'
import { download, ndjson, sse } from 'shallot-http/streams'
import { expect, test, vi } from 'vitest'
import { closedUrl, failureOf, json, serve } from '../support/server.js'

const schema = { '~standard': { version: 1, vendor: 'test', validate: () => ({ issues: [{ message: 'no' }] }) } }
const layerWith = (members) => Object.assign((_, next) => next(), members)
const drain = async (items) => {
  for await (const _ of items);
}

async function setUp(options = {}) {
  const { url } = await serve((seen, response) => {
    if (seen.url === '/hang') return
    if (seen.url === '/broken') return response.writeHead(200, { 'content-type': 'application/json' }).end('{')
    if (seen.url === '/cut') return response.writeHead(200).write('a', () => response.destroy())
    json(response, { data: 1 }, Number(seen.url.slice(1)) || 200)
  })
  const errors = []
  const settled = []
  const onError = ({ error, ctx }) => errors.push([error, ctx.request.route])
  const api = createClient({ baseUrl: url, onError, ...options })
  api.use(compose([compose([layerWith({ onSettled: (event) => settled.push(event) })])]))
  return { api, errors, settled }
}

test.each([
  ['a bad option', (api) => api.get('/', { timeout: 'soon' })],
  ['a bad URL', (api) => api.get('/:id', { params: { id: '..' } })],
  ['a closed client', (api) => api.close().then(() => api.get('/'))],
  ['parsing', (api) => api.get('/broken')],
  ['a schema', (api) => api.get('/', { schema })],
  ['a status', (api) => api.get('/404')],
  ['a timeout', (api) => api.get('/hang', { timeout: 20 })],
  ['a stream', (api) => api.stream('/404')],
  ["a helper's bad option", (api) => drain(paginate(api, '/', { items: 3 }))],
  ['options that are no object', (api) => api.get('/', 'fast')],
  ["a helper's options that are no object", (api) => drain(ndjson(api, '/', 'fast'))],
  ["a helper's status", (api) => drain(sse(api, '/404'))],
  ["a download's bad destination", (api) => download(api, '/404', '')],
])('both hooks hear once of %s', async (_, call) => {
  const { api, errors, settled } = await setUp()
  const error = await failureOf(call(api))
  expect(errors).toEqual([[error, expect.stringMatching(/^\//)]])
  expect(settled).toHaveLength(1)
  expect(settled[0].error).toBe(error)
})

test.each([
  ['a stream that breaks', async (api) => drain((await api.stream('/cut')).stream)],
  ['client.fetch', async (api) => (await api.fetch('/cut')).text()],
  ['a header that client.fetch refuses', (api) => api.fetch('/', { headers: { 'a b': 'c' } })],
  ['a mode that client.fetch refuses', (api) => api.fetch('/', { mode: 'none' })],
  ['a page that is no array', (api) => drain(paginate(api, '/'))],
  ['a bad line', (api) => drain(ndjson(api, '/broken'))],
  ['the last of several reconnects', (api) => drain(sse(api, '/503', { reconnectDelay: 1, maxReconnects: 2 }))],
])('onError can replace the error of %s', async (_, call) => {
  const own = new Error('ours')
  const onError = vi.fn(() => Promise.reject(own))
  const { api } = await setUp({ onError })
  expect(await failureOf(call(api))).toBe(own)
  expect(onError).toHaveBeenCalledOnce()
})

test('both hooks hear of a failed client.fetch, as the cause of its TypeError', async () => {
  const { api, errors, settled } = await setUp({ baseUrl: await closedUrl() })
  const { cause } = await failureOf(api.fetch('/'))
  expect(cause).toBeInstanceOf(NetworkError)
  expect([errors[0][0], ...settled.map(({ error }) => error)]).toEqual([cause, cause])
})

test("onError hears neither of the caller's abort nor of an error that an endpoint recovers from", async () => {
  const { api, errors, settled } = await setUp()
  await failureOf(api.get('/', { signal: AbortSignal.abort('gone') }))
  expect(await endpoint({ path: '/404', errors: { 404: undefined } })()(api)).toBeUndefined()
  expect(errors).toEqual([])
  expect(settled.map(({ error }) => error)).toEqual(['gone', expect.any(NotFoundError)])
})

test.each([
  ['a call', (api, signal) => api.get('/hang', { signal })],
  ['client.fetch', (api, signal) => api.fetch('/hang', { signal })],
  ['a helper', (api, signal) => drain(ndjson(api, '/hang', { signal }))],
])('onError hears once that %s ran out of time by AbortSignal.timeout()', async (_, call) => {
  const { api, errors } = await setUp()
  const signal = AbortSignal.timeout(20)
  expect(await failureOf(call(api, signal))).toBe(signal.reason)
  expect(errors).toEqual([[signal.reason, '/hang']])
})

test('a broken onSettled changes nothing, and one on an onion is heard', async () => {
  const report = vi.spyOn(console, 'error').mockImplementation(() => {})
  const { api, settled } = await setUp()
  api.use(layerWith({ onSettled: () => JSON.parse('{') }))
  api.use(Object.assign(compose([]), { onSettled: () => Promise.reject(new Error('broken')) }))
  const response = await api.get('/')
  expect(settled[0].response).toBe(response)
  await vi.waitFor(() => expect(report).toHaveBeenCalledTimes(2))
  report.mockRestore()
})

test('calls with an onError each still share a flight', async () => {
  const transport = vi.fn(async () => new HttpResponse({ status: 500 }))
  const api = createClient({ transport }).use(dedupe())
  const hooks = [vi.fn(), vi.fn()]
  await Promise.allSettled(hooks.map((onError) => api.get('https://api.test/', { onError })))
  expect([transport, ...hooks].map(({ mock }) => mock.calls.length)).toEqual([1, 1, 1])
})

test('mapData never hides an HttpError, and can tell a success', async () => {
  const { api } = await setUp()
  const strict = api.extend().use(layerWith({ mapData: (body) => body.result.items }))
  expect(await failureOf(strict.get('/404'))).toBeInstanceOf(NotFoundError)
  expect(await failureOf(strict.get('/'))).toBeInstanceOf(TypeError)
  api.use(dedupe()).use(layerWith({ mapData: (body, ctx) => (ctx.response?.ok ? body.data : body) }))
  expect((await api.get('/')).data).toBe(1)
  expect((await failureOf(api.get('/404'))).response.data).toEqual({ data: 1 })
})

test('logger() and debug() report the final outcome', async () => {
  const { api } = await setUp()
  const log = { info: vi.fn(), warn: vi.fn(), error: vi.fn() }
  const write = vi.fn()
  api.use(logger({ log })).use(debug({ write }))
  const errors = [await failureOf(api.get('/', { schema })), await failureOf(api.get('/a?key=1', { timeout: 'soon' }))]
  expect(log.info).not.toHaveBeenCalled()
  expect(log.error.mock.calls.map(([record]) => record)).toMatchObject([
    { status: 200, error: errors[0].code },
    { route: '/a', url: 'about:invalid', error: errors[1].code },
  ])
  await failureOf(api.get('/broken'))
  expect(log.error.mock.lastCall[0]).toMatchObject({ status: 200, error: 'ERR_PARSE' })
  const endings = ['SchemaError', 'InvalidRequestError', 'ParseError']
  expect(write.mock.calls).toEqual(endings.map((name) => [expect.stringContaining(name)]))
})

test('a logger that another layer calls by hand still logs', async () => {
  const { api } = await setUp()
  const log = vi.fn()
  const inner = logger({ log })
  await api.use((ctx, next) => inner(ctx, next)).get('/')
  expect(log).toHaveBeenCalledOnce()
})

test.each([
  ['fails', (api) => api.post('/500', {})],
  ['is refused', (api) => api.post('/', {}, { timeout: 'soon' })],
  ['is an endpoint', (api) => endpoint({ method: 'POST', path: '/500' })()(api)],
])('an onError whose own call %s does not run for ever', async (_, report) => {
  let heard = 0
  const { api } = await setUp({ onError: () => ++heard < 20 && failureOf(report(api)) })
  expect(await failureOf(api.get('/404'))).toBeInstanceOf(NotFoundError)
  expect(heard).toBe(2)
  await failureOf(api.get('/404'))
  expect(heard).toBe(4)
})

test('logger() names what went wrong, whatever onError makes of it', async () => {
  const { api } = await setUp({ onError: () => Promise.reject(new Error('ours')) })
  const log = vi.fn()
  await failureOf(api.use(logger({ log })).get('/', { schema }))
  expect(log.mock.calls).toMatchObject([[{ status: 200, error: 'ERR_SCHEMA' }]])
})
