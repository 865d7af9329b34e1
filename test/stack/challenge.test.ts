import { createClient, mayHaveActed } from 'shallot-http'
import { standard } from 'shallot-http/standard'
import { mockTransport } from 'shallot-http/testing'
import { expect, test } from 'vitest'
import { signing } from './foreign-layers.js'

const BUSY = { status: 429, headers: { 'retry-after': '0' } }

test('a POST whose challenge was answered in a hop is re-sent after a 429', async () => {
  const transport = mockTransport({ '*': [{ status: 401 }, BUSY, { status: 201 }] })
  const api = createClient({ transport }).use(standard()).use(signing)
  const { status, trips } = await api.post('http://api.test/', {})
  expect(status).toBe(201)
  expect(trips).toMatchObject([{ status: 429, redirects: [] }, { status: 201 }])
})

test.each([
  [{ status: 401 }, false],
  [{ fault: 'refused' }, false],
  [{ status: 200 }, true],
  [{ status: 500 }, true],
  [{ fault: 'reset' }, true],
])('after %j and a 429 in one trip, `mayHaveActed` is %s', async (first, expected) => {
  let answer
  const api = createClient({ transport: mockTransport({ '*': [first, BUSY] }) }).use(async (ctx, next) => {
    ctx.onEachHop((hop, send) =>
      send(hop.fork())
        .catch(() => {})
        .then(() => send(hop.fork())),
    )
    answer = mayHaveActed(ctx, await next())
  })
  const { trips } = await api.post('http://api.test/', {}, { throwHttpErrors: false })
  expect(trips).toMatchObject([{ status: 429, redirects: [] }])
  expect(answer).toBe(expected)
})
