import { createClient } from 'shallot-http'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { serve } from '../support/server.js'

async function dataOf(range, body, options = {}) {
  const headers = { 'content-type': 'application/json', ...(range && { 'content-range': range }) }
  const { url } = await serve((_, response) => response.writeHead(206, headers).end(body))
  return (await createClient().get(url, options)).data
}

test.each([
  ['bytes 0-3/90', '{"a"'],
  ['bytes 5-8/90', '1234'],
  ['bytes 0-3/*', '1234'],
  [undefined, '1234'],
])('a piece of JSON (%s) comes as bytes', async (range, body) => {
  expect(await dataOf(range, body, { headers: { range: 'bytes=0-3' } })).toEqual(new TextEncoder().encode(body))
})

test.each([
  ['0-1/90', {}],
  ['items 0-1/90', {}],
  [undefined, {}],
  ['bytes 0-4/5', {}],
  ['bytes 5-9/90', { responseType: 'json' }],
  ['bytes 5-9/90', { schema: z.array(z.number()) }],
])('a 206 that is whole, or asked for as JSON, is parsed (%s)', async (range, options) => {
  expect(await dataOf(range, '[1,2]', options)).toEqual([1, 2])
})
