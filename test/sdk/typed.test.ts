import { createClient, InvalidRequestError } from 'shallot-http'
import { errorBody, typed } from 'shallot-http/sdk'
import { expect, test } from 'vitest'
import { json, serve } from '../support/server.js'
import type { paths } from '../types/openapi/shelter.js'

test('gives back the same client', () => {
  const client = createClient()
  expect(typed<paths>(client)).toBe(client)
})

test('refuses what is not a client', () => {
  for (const given of [undefined, { baseUrl: '/' }]) {
    expect(() => typed(given)).toThrow('takes a client')
    expect(() => typed(given)).toThrow(InvalidRequestError)
  }
})

test("sends a document's paths, parameters and bodies as it spells them", async () => {
  const { url, requests } = await serve(({ method }, response) =>
    method === 'PUT' ? response.writeHead(204).end() : json(response, []),
  )
  const api = typed<paths>(createClient({ baseUrl: url }))
  await api.get('/shelters/{shelter-id}/search', { params: { 'shelter-id': 'a/b' }, query: { q: 'x', lang: 'en' } })
  await api.get('/pets', { query: { kind: ['cat', 'dog'] } })
  const { data } = await api.put('/pets/{petId}', { name: 'Rex' }, { params: { petId: 7 } })

  expect(data).toBeUndefined()
  expect(requests.map(({ method, url, body }) => `${method} ${url} ${body}`.trim())).toEqual([
    'GET /shelters/a%2Fb/search?q=x&lang=en',
    'GET /pets?kind=cat&kind=dog',
    'PUT /pets/7 {"name":"Rex"}',
  ])
})

test('errorBody() gives the body only for its status', async () => {
  const { url } = await serve((_, response) => json(response, { reason: 'gone' }, 404))
  const response = await typed<paths>(createClient({ baseUrl: url })).get('/pets', { throwHttpErrors: false })
  expect([errorBody(response, 404), errorBody(response, 422)]).toEqual([{ reason: 'gone' }, undefined])
  expect(() => errorBody(response, '404')).toThrow('takes a response and a status')
})
