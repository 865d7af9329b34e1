import { retry } from 'shallot-http/retry'
import { expect, test } from 'vitest'
import { canned, named, recorder } from './watched.js'

async function hintsOf(work, options = {}) {
  const { layer, texts } = recorder()
  await work(canned(options).use(layer)).catch(() => {})
  expect(texts).not.toEqual([])
  return texts.join('\n').match(/(?<=hint {2}).*/g) ?? []
}

test.each([
  [{ timout: 1 }, 'Did you mean `timeout`?'],
  [{ header: {} }, 'Did you mean `headers`?'],
  [{ qeury: {} }, 'Did you mean `query`?'],
  [{ base_url: '' }, 'Did you mean `baseUrl`?'],
  [{ data: {} }, 'second argument'],
  [{ json: {} }, 'second argument'],
  [{ httpsAgent: {} }, '`transport: undiciTransport(options)`'],
  [{ hooks: {} }, 'middleware'],
  [{ cancelToken: {} }, '`signal`'],
  [{ retries: 2 }, '`retry: { retries }`'],
  [{ retry: { retries: 2 } }, 'no layer of that name'],
  [{ hedge: true }, 'no layer of that name'],
  [{ cache: 'no-store' }, 'no layer of that name'],
  [{ hmac: { keyId: 'ann' } }, 'no layer of that name'],
])('%j is pointed out, on a call and on a client', async (options, advice) => {
  const [ofCall] = await hintsOf((api) => api.get('/', options))
  const [ofClient] = await hintsOf((api) => api.get('/'), options)
  expect(ofCall).toContain(advice)
  expect(ofClient).toBe(ofCall.replace("call's", "client's"))
})

test.each(['circuitBreaker', 'circuitBreaker2', 'circuitBreaker$1'])(
  'a slip for the layer %s is pointed out',
  async (name) => {
    const layer = named(name, (_, next) => next())
    const hints = await hintsOf((api) => api.use(layer).get('/', { circutBraker: false, circuitBreaker: true }))
    expect(hints).toEqual([expect.stringContaining('Did you mean `circuitBreaker`?')])
  },
)

test.each([
  ['/users/:id', '`:id`'],
  ['/jobs/:id:cancel', '`:id`'],
  ['/users/undefined/posts', '`undefined`'],
  ['/users/[object Object]', '`[object Object]`'],
  ['/users/{id}/posts', '`{id}`'],
])('the path %s is pointed out', async (path, placeholder) => {
  expect(await hintsOf((api) => api.get(path))).toEqual([expect.stringContaining(placeholder)])
})

test.each([
  [{ json: {} }, '`json`'],
  [{ body: 'a', headers: {} }, '`body`'],
])("the options %j in the body's place are pointed out", async (body, field) => {
  expect(await hintsOf((api) => api.post('/', body))).toEqual([expect.stringContaining(field)])
})

test("a client's `params` that look like a query are pointed out once", async () => {
  const hints = await hintsOf((api) => api.get('/a').then(() => api.get('/b')), { params: { key: 1 } })
  expect(hints).toEqual([expect.stringContaining('use `query`')])
})

test.each([
  [{ params: { page: 1 } }, 'use `query`'],
  [{ baseURL: '' }, '`baseUrl`'],
  [{ searchParams: {} }, '`query`'],
])('the refusal of %j ends the timeline with its advice', async (options, advice) => {
  const { layer, lines } = recorder()
  await expect(canned().use(layer).get('/', options)).rejects.toThrow()
  expect(lines().at(-1)).toContain(advice)
})

test.each([
  ["a third party's options", (api) => api.get('/', { hmac: 1, tenant: 1, author: 1, ledge: 1 })],
  ['an option named after its layer', (api) => api.use(named('cached', (_, next) => next())).get('/', { cached: 1 })],
  ["an installed layer's option", (api) => api.use(retry()).get('/', { retry: { retries: 1 } })],
  ['a layer whose name was minified', (api) => api.use(named('t', retry())).get('/', { retry: true })],
  ['turning off an absent layer', (api) => api.get('/', { cache: false, data: undefined })],
  ['a filled path', (api) => api.get('/users/:id', { params: { id: 1 } })],
  ['colons and braces that are no placeholder', (api) => api.get('http://api.test:80/a:run?q={id}')],
  ['a verb, a time, an emoji or a longer word', (api) => api.get('/models:predict/12:30/:smile:/undefined-terms')],
  ['a body with a field `body`', (api) => api.post('/', { body: 'Hello' })],
  ['a body with more than `json`', (api) => api.post('/', { json: 1, name: 1 })],
])('no hint is given for %s', async (_, work) => {
  expect(await hintsOf(work)).toEqual([])
})
