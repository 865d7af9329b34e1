import { expect, test } from 'vitest'
import { failureOf, json, serve } from '../support/server.js'
import { run } from './recipe.js'

test('a payment whose answer is lost, then locked, then throttled, is made once', async () => {
  const payments = new Map()
  const { url, requests } = await serve(({ headers, body }, response, count) => {
    payments.set(headers['idempotency-key'], Object.fromEntries(new URLSearchParams(String(body))))
    if (count === 1) return response.destroy()
    if (count === 2)
      return json(response, { error: { code: 'idempotency_key_in_use' } }, 409, { 'stripe-should-retry': 'true' })
    if (count === 3) return json(response, { error: { code: 'rate_limit' } }, 429)
    json(response, { id: 'pi_1' })
  })
  expect((await run('Stripe', url)).printed).toEqual(['pi_1'])
  expect([...payments]).toEqual([
    [
      expect.any(String),
      { amount: '2000', currency: 'eur', 'payment_method_types[]': 'card', 'metadata[order]': 'A-17' },
    ],
  ])
  expect(requests[3]).toMatchObject({ url: '/v1/payment_intents', headers: { authorization: 'Bearer stripe-key' } })
})

test.each([
  [402, {}],
  [500, { 'stripe-should-retry': 'false' }],
])('a %i with %o is final', async (status, headers) => {
  const { url, requests } = await serve((_, response) => json(response, { error: {} }, status, headers))
  expect(await failureOf(run('Stripe', url))).toMatchObject({ status })
  expect(requests).toHaveLength(1)
})
