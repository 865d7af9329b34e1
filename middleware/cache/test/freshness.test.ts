import fc from 'fast-check'
import { createClient, HttpResponse } from 'shallot-http'
import { cache } from 'shallot-http/cache'
import { expect, test } from 'vitest'
import { pass, setUp } from './setup.js'

const cc = (value) => ({ 'cache-control': value })

test.each([
  [{}, {}, 60_000],
  [cc('private'), { ttl: 500 }, 500],
  [cc('Max-Age=100'), { ttl: false }, 100_000],
  [{ ...cc('max-age=10'), age: '4, 9' }, {}, 6000],
  [{ ...cc('x="a, max-age=99", max-age=5'), expires: '0' }, {}, 5000],
  [{ expires: 'Tue, 01 Jan 2030 00:00:30 GMT' }, {}, 30_000],
  [cc('no-cache'), { force: true }, 60_000],
  [cc('max-age=999'), { force: true, ttl: 2000 }, 2000],
])('%j with %j is fresh for %i ms', async (headers, options, ms) => {
  const { outcome } = await setUp(headers, options)
  expect(await outcome()).toBe('miss')
  pass(ms - 1)
  expect(await outcome()).toBe('hit')
  pass(1)
  expect(await outcome()).toBe('miss')
})

test.each([
  [cc('No-Store'), { force: true }, 200],
  ...['no-cache', 'max-age=0', 'max-age=-1', 'max-age=5, max-age=9', 'max-age = 5'].map((v) => [cc(v), {}, 200]),
  [{ expires: '0' }, {}, 200],
  [{ vary: 'a, *' }, {}, 200],
  [{ 'content-type': 'text/event-stream' }, {}, 200],
  [{}, { ttl: false }, 200],
  [{}, { ttl: 0 }, 200],
  [{}, { maxEntryBytes: 5 }, 200],
  [{}, { maxBytes: 5 }, 200],
  [{}, { force: true }, 404],
  [cc('max-age=9'), {}, 206],
])('%j with %j and status %i is never reused', async (headers, options, status) => {
  const { outcome } = await setUp(headers, options, status)
  expect([await outcome(), await outcome()]).toEqual(['miss', 'miss'])
})

test('a call takes no entry that its own settings find too old', async () => {
  const { outcome } = await setUp(cc('no-cache'))
  await outcome('/a', { cache: { force: true } })
  pass(2000)
  expect(await outcome('/a', { cache: { force: true } })).toBe('hit')
  expect(await outcome('/a', { cache: { force: true, ttl: 1000 } })).toBe('miss')
  expect(await outcome()).toBe('miss')
})

test("fetch's modes choose between the store and the server", async () => {
  const { api, outcome, requests } = await setUp()
  expect((await api.get('/a', { cache: 'only-if-cached' })).status).toBe(504)
  expect(await outcome('/a', { cache: false })).toBeUndefined()
  expect(await outcome()).toBe('miss')
  expect(await outcome('/a', { cache: 'no-cache' })).toBe('miss')
  expect((await api.get('/a')).data).toEqual({ count: 3 })
  pass(99_000)
  expect(await outcome('/a', { cache: 'force-cache' })).toBe('stale')
  expect(requests).toHaveLength(3)
})

test.each([
  cc('no-cache'),
  cc('max-age=0'),
  cc('min-fresh=99'),
  { range: 'bytes=0-1,3-4' },
  { 'if-match': '*' },
  { 'if-none-match': '"a"' },
])('a request with %j goes to the server', async (headers) => {
  const { outcome } = await setUp()
  await outcome()
  expect(await outcome('/a', { headers })).toBe('miss')
})

test('a stored redirect never reaches a caller that follows redirects', async () => {
  const { api, outcome } = await setUp({ ...cc('max-age=9'), location: '/v1/a' }, {}, 301)
  await outcome('/a', { redirect: 'manual' })
  expect(await outcome('/a', { redirect: 'manual' })).toBe('hit')
  await expect(api.get('/a', { maxRedirects: 1 })).rejects.toThrow(/more than 1 redirects/)
})

test('no Cache-Control fails a call, and none with no-store is reused', async () => {
  const part = fc.constantFrom('max-age', '=', '9', '"', ',', ' ', ';', '\\', 'NO-STORE', 'private')
  await fc.assert(
    fc.asyncProperty(fc.array(part), async (parts) => {
      const transport = async () => new HttpResponse({ headers: cc(parts.join('')), body: 'x' })
      const api = createClient({ baseUrl: 'http://127.0.0.1', transport }).use(cache())
      await api.get('/')
      const { meta, data } = await api.get('/')
      expect(data).toBe('x')
      if (/^[^"]*,NO-STORE,/.test(`,${parts.join('')},`)) expect(meta.cache).toBe('miss')
    }),
  )
})

test('a bad option is refused by name', async () => {
  expect(() => cache({ ttl: -1 })).toThrow(/`ttl`/)
  expect(() => cache({ store: new Map() as never })).toThrow(/getEntry/)
  const { outcome, layer } = await setUp()
  await expect(outcome('/a', { cache: 'never' })).rejects.toThrow(/`cache` must be/)
  await expect(outcome('/a', { cache: { tags: 'a' } })).rejects.toThrow(/`tags`/)
  expect(() => layer.invalidate(7 as never)).toThrow(/invalidate\(\) takes/)
})
