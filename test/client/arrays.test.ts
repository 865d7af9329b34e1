import { createClient } from 'shallot-http'
import { expect, test } from 'vitest'
import { json, serve } from '../support/server.js'
import { canned } from './canned.js'

const FORM = { 'content-type': 'application/x-www-form-urlencoded' }
const searchOf = async (options, client = {}) => (await canned(client).get('/', options)).request.url.search

test.each([
  [undefined, 'a=1&a=x&b=2'],
  ['repeat', 'a=1&a=x&b=2'],
  ['brackets', 'a[]=1&a[]=x&b=2'],
  ['indices', 'a[0]=1&a[1]=x&b=2'],
  ['comma', 'a=1,x&b=2'],
])('%s writes a query and a form as %s', async (arrays, written) => {
  const { url, requests } = await serve((_, response) => json(response, {}))
  const fields = { a: [1, 'x', null], none: [], b: 2 }
  await createClient({ baseUrl: url, arrays }).post('/', fields, { query: fields, headers: FORM })
  expect(decodeURIComponent(requests[0].url)).toBe(`/?${written}`)
  expect(decodeURIComponent(String(requests[0].body))).toBe(written)
})

test("a call's style replaces the client's, and an unknown one is refused", async () => {
  expect(await searchOf({ arrays: 'comma', query: { a: ['1,2', 3] } }, { arrays: 'indices' })).toBe('?a=1%2C2,3')
  await expect(searchOf({ arrays: 'pipes' })).rejects.toThrow('`arrays`')
})

test('names that are spelled already stay as they are', async () => {
  expect(await searchOf({ arrays: 'brackets', query: new URLSearchParams('a=1&a=2') })).toBe('?a=1&a=2')
  expect(await searchOf({ arrays: 'brackets', query: { 'a[]': [1] } })).toBe('?a%5B%5D=1')
})

test.each([
  ['brackets', ['items[0][tags][]', 'files[]', 'files[]']],
  ['comma', ['items[0][tags]', 'files', 'files']],
])('under %s, objects keep their index and files stay files', async (arrays, names) => {
  const { url, requests } = await serve((_, response) => json(response, {}))
  const body = { items: [{ tags: ['a'] }], files: [new Blob(['1']), Buffer.from('2')] }
  await createClient({ arrays }).post(url, body, { headers: { 'content-type': 'multipart/form-data' } })
  const form = await new Response(requests[0].body, { headers: requests[0].headers }).formData()
  expect([...form.keys()]).toEqual(names)
  expect(await Promise.all(form.getAll(names[1]).map((file) => file.text()))).toEqual(['1', '2'])
})

test.each(['repeat', 'brackets', 'comma'])('under %s, an object of any class keeps its index', async (arrays) => {
  class Line {
    price = 'a'
  }
  const { url, requests } = await serve((_, response) => json(response, {}))
  const items = [new Line(), Object.assign(Object.create(null), { price: 'b' }), { toJSON: () => ({ price: 'c' }) }]
  await createClient({ arrays }).post(url, { items }, { headers: FORM })
  expect(decodeURIComponent(String(requests[0].body))).toBe('items[0][price]=a&items[1][price]=b&items[2][price]=c')
})
