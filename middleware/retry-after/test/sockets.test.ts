import { createClient } from 'shallot-http'
import { retryAfter } from 'shallot-http/retry-after'
import { expect, test } from 'vitest'
import { json, serve } from '../../../test/support/server.js'

const clientOf = ({ url }) => createClient({ baseUrl: url, throwHttpErrors: false }).use(retryAfter())

test('a re-send never arrives early', async () => {
  const times = []
  const server = await serve((_, response) =>
    json(response, {}, times.push(performance.now()) <= 20 ? 429 : 200, { 'retry-after-ms': '5' }),
  )
  expect((await clientOf(server).get('/', { retryAfter: { retries: 20 } })).status).toBe(200)
  expect(Math.min(...times.slice(1).map((time, at) => time - times[at]))).toBeGreaterThanOrEqual(5)
})

test.each([
  ['a POST is re-sent after 429', 429, { method: 'POST', body: 'x' }, 2],
  ['a POST is not re-sent after 503', 503, { method: 'POST', body: 'x' }, 1],
  ['a keyed POST is re-sent after 503', 503, { method: 'POST', body: 'x', headers: { 'idempotency-key': '1' } }, 2],
  ['a PUT is re-sent after 503', 503, { method: 'PUT', body: 'x' }, 2],
  ['a one-shot body is not re-sent', 429, { method: 'PUT', body: new Blob(['x']).stream() }, 1],
])('%s', async (_, status, options, sends) => {
  const server = await serve((_, response, count) => json(response, {}, count > 1 ? 200 : status, { 'retry-after': 0 }))
  expect((await clientOf(server).request('/', options)).status).toBe(sends > 1 ? 200 : status)
  expect(server.requests.map(({ body }) => String(body))).toEqual(Array(sends).fill('x'))
})

test('a refusal behind a redirect to another origin does not pause this one', async () => {
  const elsewhere = await serve((_, response) => json(response, {}, 503, { 'retry-after': 3600 }))
  const server = await serve(({ url }, response) =>
    json(response, {}, url === '/away' ? 302 : 200, { location: elsewhere.url }),
  )
  const client = clientOf(server)
  expect((await client.get('/away')).status).toBe(503)
  expect((await client.get('/here')).status).toBe(200)
})
