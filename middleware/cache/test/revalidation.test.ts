import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { createClient, HttpResponse, ShallotError, UnavailableError } from 'shallot-http'
import { cache } from 'shallot-http/cache'
import { dedupe } from 'shallot-http/dedupe'
import { expect, test, vi } from 'vitest'
import { serve } from '../../../test/support/server.js'
import { mapStore, pass, setUp } from './setup.js'

const cc = (value, more = {}) => ({ 'cache-control': value, ...more })
const tagged = (value) => cc(value, { etag: '"a"' })

/** The server gives each `[status, headers, body]` in turn, and then repeats the last. Status 0 hangs up. */
async function script(replies, options = {}, ...inner) {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.UTC(2030, 0, 1) })
  const server = await serve((_, response, count) => {
    const [status, headers, body = '0123456789'] = replies[count - 1] ?? replies.at(-1)
    response.sendDate = false
    if (status === 0) response.destroy()
    else response.writeHead(status, { 'content-type': 'text/plain', ...headers }).end(body)
  })
  let api = createClient({ baseUrl: server.url, throwHttpErrors: false }).use(cache(options))
  for (const layer of inner) api = api.use(layer)
  return { ...server, api, get: (call = {}) => api.get('/', call) }
}

test('a 304 renews a gzipped entry and its headers, but not those of its bytes', async () => {
  const { get, requests } = await script([
    [200, cc('no-cache', { etag: 'W/"a"', 'content-encoding': 'gzip', x: '1', y: '1' }), gzipSync('text')],
    [304, { ...tagged('max-age=9'), 'content-encoding': 'gzip', x: '2', 'set-cookie': 'a=b' }],
  ])
  await get()
  const [second, third] = [await get(), await get()]
  expect(requests[1].headers['if-none-match']).toBe('W/"a"')
  expect([second.status, second.data, second.meta.cache]).toEqual([200, 'text', 'revalidated'])
  expect(second.headers.get('set-cookie')).toBe('a=b')
  expect([third.data, third.meta.cache]).toEqual(['text', 'hit'])
  expect(['x', 'y', 'content-encoding', 'set-cookie'].map((name) => third.headers.get(name))).toEqual([
    '2',
    '1',
    null,
    null,
  ])
})

test('a 304 about another tag is followed by a plain request', async () => {
  const { get, requests } = await script([
    [200, tagged('no-cache')],
    [304, { etag: '"b"' }],
    [200, {}, 'new'],
  ])
  await get()
  expect((await get()).data).toBe('new')
  expect(requests[2].headers['if-none-match']).toBeUndefined()
})

test("a 304 to an undeclared layer's user confirms nothing", async () => {
  vi.spyOn(console, 'warn').mockImplementation(() => {})
  let user: unknown
  const sneak = (ctx, next) => {
    if (user) ctx.request.headers.set('x-user', user)
    return next()
  }
  const { get } = await script(
    [
      [200, tagged('no-cache')],
      [304, {}],
      [200, {}, 'theirs'],
    ],
    {},
    sneak,
  )
  await get()
  user = 'b'
  expect((await get()).data).toBe('theirs')
})

test("a joined flight's 304 gives every caller a whole response", async () => {
  const { get, requests } = await script(
    [
      [200, tagged('no-cache')],
      [304, {}],
    ],
    {},
    dedupe(),
  )
  await get()
  const all = await Promise.all([get(), get(), get()])
  expect(all.map(({ data }) => data)).toEqual(Array(3).fill('0123456789'))
  expect(requests).toHaveLength(2)
})

test("the caller's own validator gets a 304: from a fresh entry, or else from the server", async () => {
  const { get, requests } = await script([
    [200, tagged('max-age=1')],
    [304, { etag: '"b"' }],
  ])
  const statusFor = async (tags) => (await get({ headers: { 'if-none-match': tags } })).status
  await get()
  expect([await statusFor('"x", W/"a"'), await statusFor('"b"'), requests.length]).toEqual([304, 200, 1])
  pass(2000)
  expect([await statusFor('"b"'), requests[1].headers['if-none-match']]).toEqual([304, '"b"'])
})

test.each([
  [cc('max-age=1, stale-while-revalidate=9'), {}],
  [{}, { ttl: 1000, staleWhileRevalidate: 9000, store: mapStore() }],
])('%j: a stale entry under load causes one background refresh', async (headers, options) => {
  const { get, requests } = await script(
    [
      [200, headers, 'old'],
      [200, headers, 'new'],
    ],
    options,
  )
  await get()
  pass(2000)
  for (const { data, meta } of await Promise.all(Array.from({ length: 20 }, () => get()))) {
    expect([data, meta.cache, meta.attempts]).toEqual(['old', 'stale', 0])
  }
  await vi.waitFor(async () => expect((await get()).data).toBe('new'), { timeout: 5000 })
  expect(requests).toHaveLength(2)
  pass(10_000)
  expect((await get()).meta.cache).toBe('miss')
})

test.each([
  ['max-age=1, stale-if-error=9', {}, 503, 'stale'],
  ['max-age=1', { staleIfError: 9000 }, 0, 'stale'],
  ['max-age=1', { staleIfError: 500 }, 503, 'miss'],
  ['max-age=1', { staleIfError: 9000 }, 403, 'miss'],
  ['max-age=1', {}, 503, 'miss'],
  ['max-age=1, must-revalidate', { staleIfError: 9000, staleWhileRevalidate: 9000 }, 503, 'miss'],
  ['max-age=1, proxy-revalidate', { staleIfError: 9000, shared: true }, 503, 'miss'],
])('%s with %j, then status %i, gives %s', async (value, options, status, outcome) => {
  const { get } = await script(
    [
      [200, cc(value)],
      [status, {}],
    ],
    options,
  )
  await get()
  pass(2000)
  expect((await get()).meta.cache).toBe(outcome)
})

test("stale-if-error covers an open circuit, but not a user's error", async () => {
  class Open extends ShallotError {
    static override readonly code = 'ERR_CIRCUIT_OPEN'
  }
  let error: unknown
  const { get } = await script([[200, {}]], { staleIfError: Infinity }, (_, next) =>
    error ? Promise.reject(error) : next(),
  )
  await get()
  pass(99_000)
  error = new Open('open')
  expect((await get()).meta.cache).toBe('stale')
  error = new UnavailableError("somebody else's breaker is open")
  expect((await get()).meta.cache).toBe('stale')
  error = new TypeError('mine')
  await expect(get()).rejects.toThrow('mine')
})

test.each([
  [{ range: 'bytes=1-2' }, '12', 'bytes 1-2/10'],
  [{ range: 'bytes=8-99', 'if-range': '"a"' }, '89', 'bytes 8-9/10'],
  [{ range: 'bytes=-1' }, '9', 'bytes 9-9/10'],
  [{ range: 'bytes=1-2', 'if-range': 'W/"a"' }, '0123456789', null],
])('%j is served from a whole response', async (headers, text, range) => {
  const { get } = await script([[200, tagged('max-age=9')]])
  await get()
  const response = await get({ headers })
  expect([response.meta.cache, response.status]).toEqual(['hit', range ? 206 : 200])
  expect([response.text(), response.headers.get('content-range')]).toEqual([text, range])
})

test('a HEAD is answered from a GET, and never the other way', async () => {
  const { api, get } = await script([[200, {}]])
  await api.head('/')
  expect((await get()).meta.cache).toBe('miss')
  const head = await api.head('/')
  expect([head.meta.cache, head.text()]).toEqual(['hit', ''])
})

test.each([
  [cc('private, max-age=9'), { shared: true }, 200, 'miss'],
  [cc('max-age=0, s-maxage=9'), { shared: true }, 200, 'hit'],
  [cc('max-age=0, s-maxage=9'), {}, 200, 'miss'],
  [cc('max-age=9'), {}, 599, 'hit'],
  [cc('max-age=9'), {}, 429, 'miss'],
  [cc('max-age=9, no-store, must-understand'), {}, 200, 'hit'],
  [cc('max-age=9, must-understand'), {}, 599, 'miss'],
  [{ 'last-modified': 'Mon, 31 Dec 2029 00:00:00 GMT' }, { ttl: false }, 404, 'hit'],
  [{ 'last-modified': 'Mon, 31 Dec 2029 00:00:00 GMT' }, { ttl: false }, 403, 'miss'],
])('%j with %j and status %i is a %s the second time', async (headers, options, status, second) => {
  const { outcome } = await setUp(headers, options, status)
  expect([await outcome(), await outcome()]).toEqual(['miss', second])
})

test.each([
  ['max-age=9', 'miss'],
  ['max-age=9, public', 'hit'],
])('shared, with Authorization: %s is a %s', async (value, second) => {
  const { outcome } = await setUp(cc(value), { shared: true })
  const as = (authorization) => outcome('/a', { headers: { authorization } })
  expect([await as('a'), await as('a'), await as('b')]).toEqual(['miss', second, 'miss'])
})

test('headers named by no-cache, private or Connection are not stored', async () => {
  const headers = cc('max-age=9, no-cache="A", private="b"', { connection: 'c', a: '1', b: '1', c: '1', d: '1' })
  const { get } = await script([[200, headers]], { shared: true })
  await get()
  const hit = await get()
  expect([...'abcd'].filter((name) => hit.headers.has(name))).toEqual(['d'])
})

test.each([
  ['read', {}, {}, 'hit'],
  ['cancelled', {}, {}, 'miss'],
  ['read', {}, { maxEntryBytes: 5 }, 'miss'],
  ['read', { 'content-type': 'text/event-stream' }, {}, 'miss'],
])('a stream that is %s, with %j and %j, leaves a %s', async (fate, headers, options, outcome) => {
  const { api, get } = await script([[200, headers]], options)
  const call = { headers: { accept: 'text/plain' } }
  const { body } = await api.fetch('/', call)
  if (fate === 'read') expect(await new Response(body).text()).toBe('0123456789')
  else await body.cancel()
  const response = await get(call)
  expect([response.meta.cache, response.text()]).toEqual([outcome, '0123456789'])
})

test.each([
  [cc('max-age=1'), 1000],
  [cc('max-age=1, stale-if-error=9'), 10_000],
  [tagged('max-age=1'), 3_601_000],
])('a store keeps %j for %i ms', async (headers, keepFor) => {
  const store = mapStore()
  await (await setUp(headers, { store })).outcome()
  expect([...store.slots.values()]).toMatchObject([{ keepFor }])
})

test('no Cache-Control, Vary, Age or Range text fails a call', async () => {
  const words = 'max-age= max-stale no-cache private stale-if-error= bytes= - 0 3 99999999999999999999999 " , ; * \\ é'
  const text = fc.array(fc.constantFrom(...words.split(' '), ' '), { maxLength: 6 }).map((parts) => parts.join(''))
  await fc.assert(
    fc.asyncProperty(text, text, text, text, text, fc.boolean(), async (given, vary, age, asked, range, shared) => {
      const transport = async () => new HttpResponse({ headers: cc(given, { vary, age }), body: 'abcdef' })
      const api = createClient({ baseUrl: 'http://127.0.0.1', transport }).use(cache({ shared }))
      await api.get('/')
      const response = await api.get('/', { headers: cc(asked, { range }) })
      expect(response.text()).toMatch(response.status === 206 ? /^[a-f]+$/ : /^abcdef$/)
    }),
    { seed: 9111, numRuns: 300 },
  )
})

test.each([
  ['fr;q=0.5, DE', 'hit'],
  ['fr, de;q=0.5', 'miss'],
  ['fr, de', 'miss'],
  ['de;q=0', 'miss'],
])('a variant in German is, for "%s", a %s', async (languages, second) => {
  const { outcome } = await setUp(cc('max-age=9', { vary: 'accept-language', 'content-language': 'de' }))
  await outcome('/a', { headers: { 'accept-language': 'da, de;q=0.8' } })
  expect(await outcome('/a', { headers: { 'accept-language': languages } })).toBe(second)
})

test("'no-cache' asks past other caches, unless the response is fresh and immutable", async () => {
  const { get, requests } = await script([[200, cc('max-age=1, immutable')]])
  await get()
  expect((await get({ cache: 'no-cache' })).meta.cache).toBe('hit')
  pass(2000)
  await get({ cache: 'no-cache' })
  await get({ cache: 'reload' })
  expect(requests.map(({ headers }) => headers['cache-control'])).toEqual([undefined, 'max-age=0', 'no-cache'])
})
