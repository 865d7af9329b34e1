import fc from 'fast-check'
import { createClient, InvalidRequestError } from 'shallot-http'
import { expect, test } from 'vitest'
import { serve } from '../support/server.js'
import { canned } from './canned.js'

const hrefOf = async (path, options?, client?) => (await canned(client).get(path, options)).request.href
const pieces = [...'/\\.?#@:%&=+ \t\n\'"^|[`{~aé', '..', '//', '%2e', '%2E', '%2f', 'other.test', 'https:', 'http://']
const paths = fc.array(fc.constantFrom(...pieces), { maxLength: 7 }).map((parts) => parts.join(''))
const texts = fc.oneof(paths, fc.string({ unit: 'grapheme' }))

test.each(['/v1', '/v1/'])('a base of %s joins a path with one slash', async (base) => {
  for (const path of ['users', '/users']) {
    expect(await hrefOf(path, {}, { baseUrl: `https://api.test${base}` })).toBe('https://api.test/v1/users')
  }
  expect(await hrefOf('', {}, { baseUrl: `https://api.test${base}` })).toBe(`https://api.test${base}`)
})

test('a joined URL is the one that the URL parser gives', () =>
  fc.assert(
    fc.asyncProperty(paths, async (path) => {
      const expected = new URL(`https://api.test/v1/x${path}`)
      expected.hash = ''
      expect(await hrefOf(`/x${path}`)).toBe(expected.href)
    }),
    { numRuns: 1000 },
  ))

test.each(['https://api.test', 'https://api.test/v1'])('no path leaves the origin of %s', (baseUrl) =>
  fc.assert(
    fc.asyncProperty(paths, async (path) => {
      const outcome = await hrefOf(path, {}, { baseUrl }).catch((error) => error)
      if (typeof outcome !== 'string') expect(outcome).toBeInstanceOf(InvalidRequestError)
      else expect(new URL(outcome)).toMatchObject({ origin: 'https://api.test', href: outcome })
    }),
    { numRuns: 1000 },
  ),
)

test('a param is one segment that decodes to its value', () =>
  fc.assert(
    fc.asyncProperty(texts, fc.constantFrom('/a/:id/b', '/a/{id}/b'), async (id, path) => {
      fc.pre(!['', '.', '..'].includes(id))
      const url = new URL(await hrefOf(path, { params: { id } }))
      expect(url.pathname.split('/').map(decodeURIComponent)).toEqual(['', 'v1', 'a', id, 'b'])
      expect(url.search).toBe('')
    }),
  ))

test('any query name and value arrives as given', () =>
  fc.assert(
    fc.asyncProperty(texts, texts, async (name, value) => {
      const href = await hrefOf('/', { query: { [name]: value } })
      expect([...new URL(href).searchParams]).toEqual([[name, value]])
      expect(new URL(href).href).toBe(href)
    }),
  ))

test.each([undefined, null, '', '.', '..', Number.NaN, {}, '\ud800'])('a param of %j is refused', async (id) => {
  await expect(hrefOf('/:id', { params: { id } })).rejects.toThrow('`params.id`')
})

test('an unused param points to `query`, unless it is the client’s', async () => {
  await expect(hrefOf('/a', { params: { page: 1 } })).rejects.toThrow(/params\.page.*`query`/)
  const client = { params: { org: 'o', spare: 1 } }
  expect(await hrefOf('/:org/:id', { params: { id: 0 } }, client)).toBe('https://api.test/v1/o/0')
})

test.each([
  ['/{+key}', 'a b/c?#%/é', 'a%20b/c%3F%23%25/%C3%A9'],
  ['/{key+}.pdf', 'a/b', 'a/b.pdf'],
  ['/{+key}', 'a//folder/', 'a//folder/'],
  ['/{+key}', '%2e%2e/a\\..', '%252e%252e/a%5C..'],
  ['/:key', ['a', 7, 'b/c'], 'a/7/b%2Fc'],
  ['/:key*', 'a/b', 'a%2Fb*'],
])('%s with %j gives %s', async (path, key, filled) => {
  expect(await hrefOf(path, { params: { key } })).toBe(`https://api.test/v1/${filled}`)
})

test.each([['..'], ['a/../b'], ['a/.'], ['/other.test/a'], [''], [[]], [['a', '..']], [['', 'a']], [[['a']]]])(
  'a key of %j is refused',
  (key) => expect(hrefOf('/{+key}', { params: { key } })).rejects.toThrow('`params.key`'),
)

test('a param that has a plus in its name fills one segment', async () => {
  expect(await hrefOf('/{proxy+}', { params: { 'proxy+': 'a/b' } })).toBe('https://api.test/v1/a%2Fb')
})

test('a colon is literal without `params`, inside a segment and in a query', async () => {
  expect(await hrefOf('/:id')).toBe('https://api.test/v1/:id')
  expect(await hrefOf('/:id:undo?to=/:x', { params: { id: 1 } })).toBe('https://api.test/v1/1:undo?to=/:x')
})

test('the route is the template without query or fragment', async () => {
  for (const path of ['/u/:id?a=1', '/u/:id#a']) {
    expect((await canned().get(path, { params: { id: 1 } })).request.route).toBe('/u/:id')
  }
})

test('`query` goes over the client’s and after the path’s own', async () => {
  const query = { b: [1, null, 2], gone: undefined, at: new Date(0), no: false }
  expect(await hrefOf('/?raw=a+b,%7e', { query }, { query: { a: 1, b: 0, gone: 1 } })).toBe(
    'https://api.test/v1/?raw=a+b,%7e&a=1&b=1&b=2&at=1970-01-01T00%3A00%3A00.000Z&no=false',
  )
  expect(await hrefOf('/', { query: new URLSearchParams('a=1&a=2&a=3') })).toMatch(/\?a=1&a=2&a=3$/)
})

test('`serializeQuery` gets the merged query, and cannot start a fragment', async () => {
  const client = { query: { a: 1 }, serializeQuery: (query) => `?${Object.keys(query)}#x` }
  expect(await hrefOf('/', { query: { b: { c: 1 } } }, client)).toBe('https://api.test/v1/?a,b%23x')
})

test('another origin gets nothing unless listed, and then none of the client’s headers or query', async () => {
  const other = await serve((_, response) => response.end())
  const options = { baseUrl: 'http://api.test', headers: { 'x-key': 'k' }, query: { key: 'k' } }
  const client = createClient(options)
  for (const path of [other.url, other.url.slice('http:'.length), new URL(other.url)]) {
    await expect(client.get(path)).rejects.toThrow('`allowOrigins`')
  }
  expect(other.requests).toEqual([])
  await client.get(other.url, { allowOrigins: [other.url], headers: { 'x-own': '1' }, query: { own: 1 } })
  expect(other.requests[0]).toMatchObject({ url: '/?own=1', headers: { 'x-own': '1' } })
  expect(other.requests[0].headers).not.toHaveProperty('x-key')
})

test('a value for {+key} that starts with a slash is refused for that reason', () =>
  expect(hrefOf('/{+key}', { params: { key: '/a' } })).rejects.toThrow('`params.key` cannot start with a slash'))
