import { HttpResponse, TimeoutError } from 'shallot-http'
import { CircuitOpenError } from 'shallot-http/circuit-breaker'
import { beforeEach, expect, test, vi } from 'vitest'
import { failureOf } from '../support/server.js'
import { inEveryOrder, ORDERS, stack, times } from './orders.js'

vi.setConfig({ testTimeout: 120_000 })
beforeEach(() => void vi.useFakeTimers())

const baseUrl = 'http://api.test'

/** Lets time pass for one client of each order, and then checks each one's outcome. */
async function afterTime(ms, start, check) {
  const outcomes = []
  // A few at a time, since each fake timer that fires looks through all the others.
  for (let first = 0; first < ORDERS.length; first += 20) {
    outcomes.push(...ORDERS.slice(first, first + 20).map((order) => Promise.allSettled([start(order)])))
    await vi.advanceTimersByTimeAsync(ms)
  }
  await inEveryOrder(async (_, id) => {
    const [{ status, value, reason }] = await outcomes[id]
    if (status === 'rejected') throw reason
    check(value)
  })
}

test.each(['timeout', 'attemptTimeout'])('the breaker counts a shared flight that meets its %s once', (option) =>
  afterTime(
    1000,
    async (order) => {
      const transport = (ctx) => ctx.sleep(1e9)
      const api = stack(order, { baseUrl, transport, retry: false }, { circuitBreaker: { consecutiveFailures: 2 } })
      const flight = () => times(3, () => failureOf(api.get('/a', { [option]: 100 })))
      return [await flight(), await flight(), await flight()]
    },
    (flights) =>
      expect(flights.map(([error]) => error.constructor)).toEqual([TimeoutError, TimeoutError, CircuitOpenError]),
  ),
)

test('a circuit recovers when the token expired during the outage and is refreshed through the same client', () =>
  afterTime(
    10_000,
    async (order) => {
      let isDown = true
      async function transport({ request }) {
        if (isDown) return new HttpResponse({ status: 500 })
        if (request.url.pathname === '/token') return new HttpResponse({ body: { token: 'new' } })
        return new HttpResponse({ status: request.headers.get('authorization') === 'Bearer new' ? 200 : 401 })
      }
      const refresh = async () => (await api.post('/token', {}, { auth: false })).data.token
      const options = { auth: { token: 'old', refresh }, circuitBreaker: { consecutiveFailures: 1, cooldown: 1000 } }
      const api = stack(order, { baseUrl, transport }, options)
      await failureOf(api.get('/a'))
      isDown = false
      let outcome
      for (let probe = 0; probe < 3; probe++) {
        await new Promise((resolve) => setTimeout(resolve, 2000))
        outcome = await api.get('/a').then(({ status }) => status, String)
      }
      return outcome
    },
    (outcome) => expect(outcome).toBe(200),
  ))

test('a call that is refreshed and then always refused makes at most one trip beyond its retries', () =>
  afterTime(
    1000,
    (order) => {
      let trips = 0
      async function transport({ request }) {
        trips++
        const isExpired = request.headers.get('authorization') === 'Bearer old'
        return new HttpResponse(isExpired ? { status: 401 } : { status: 503, headers: { 'retry-after': '0' } })
      }
      const api = stack(order, { baseUrl, transport }, { auth: { token: 'old', refresh: async () => 'new' } })
      return failureOf(api.get('/a')).then(({ status }) => ({ status, trips }))
    },
    ({ status, trips }) => {
      expect(status).toBe(503)
      expect(trips).toBeLessThanOrEqual(5)
    },
  ))
