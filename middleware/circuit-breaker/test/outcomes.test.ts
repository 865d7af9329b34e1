import { createClient, HttpResponse, NetworkError, ShallotError, TimeoutError } from 'shallot-http'
import { CircuitOpenError, circuitBreaker } from 'shallot-http/circuit-breaker'
import { dedupe } from 'shallot-http/dedupe'
import { expect, test, vi } from 'vitest'
import { closedUrl, failureOf, serve } from '../../../test/support/server.js'
import { hang, later, rig } from './rig.js'

test.each([
  ['a 502', (_seen, response) => response.writeHead(502).end(), {}],
  ['a reset', (_seen, response) => response.destroy(), {}],
  ['the deadline', () => {}, { timeout: 500 }],
  ['attemptTimeout', () => {}, { attemptTimeout: 500 }],
])('%s on a real socket is a failure', async (_what, handler, options) => {
  const { url } = await serve(handler)
  const client = createClient(options).use(circuitBreaker({ consecutiveFailures: 1 }))
  await failureOf(client.get(url))
  const error = await failureOf(client.get(`${url}/?key=secret`))
  expect(error).toBeInstanceOf(CircuitOpenError)
  expect(error).toBeInstanceOf(ShallotError)
  expect(error).not.toBeInstanceOf(NetworkError)
  expect(error.message).not.toContain('secret')
})

const answer = (status, meta) => () => new HttpResponse({ status, meta })

test.each([
  ["a user's error", () => Promise.reject(new TypeError('mine'))],
  ['a made-up 503', answer(503, { synthetic: true })],
  ['a shared 500', answer(500, { shared: true })],
  ['a cache hit', answer(200, { cache: 'hit' })],
  ['a stale answer', answer(200, { cache: 'stale' })],
  ['a deadline in a local wait', (ctx) => ctx.sleep(60_000), { timeout: 5 }],
  ['the failure of another call', async () => createClient().get(await closedUrl())],
])('%s neither counts as a failure nor breaks a run', async (_what, layer, options = {}) => {
  const inner = [(ctx, next) => (ctx.options.neutral ? layer(ctx) : next())]
  const { call, states } = rig({ consecutiveFailures: 2 }, { inner })
  await call(500)
  await call(200, { neutral: true, ...options })
  expect(states).toEqual([])
  await call(500)
  expect(states).toEqual(['open'])
})

test.each([undefined, 'text', new NetworkError('other'), new TimeoutError('other', { option: 'timeout' })])(
  'an abort is neutral whatever its reason: %s',
  async (reason) => {
    const { call, states } = rig({ consecutiveFailures: 1 })
    const controller = new AbortController()
    const outcome = call(hang, { signal: controller.signal })
    controller.abort(reason)
    expect(await outcome).toBe(controller.signal.reason)
    expect(states).toEqual([])
  },
)

test.each([
  ['outer', 'a reset', () => later(5)().then(() => Promise.reject(new NetworkError('reset')))],
  ['inner', 'a reset', () => later(5)().then(() => Promise.reject(new NetworkError('reset')))],
  ['outer', 'a hang', hang],
  ['inner', 'a hang', hang],
])('with dedupe as the %s layer, %s of a shared flight counts once', async (side, _what, reply) => {
  vi.useFakeTimers()
  const { call, states } = rig({ consecutiveFailures: 2 }, { [side]: [dedupe()] })
  for (const expected of [[], ['open']]) {
    for (let made = 0; made < 5; made++) call(reply, { timeout: 100 })
    await vi.advanceTimersByTimeAsync(100)
    expect(states).toEqual(expected)
  }
})

test('isFailure overrules the default, unless it returns undefined', async () => {
  const isFailure = ({ response, error }) => (error ? false : { 429: true, 501: false }[response.status])
  const { call, states } = rig({ consecutiveFailures: 2, isFailure })
  for (const reply of [500, 501, 429, () => Promise.reject(new NetworkError('excused'))]) await call(reply)
  expect(states).toEqual([])
  await call(500)
  expect(states).toEqual(['open'])
})

test('circuitBreaker: false is neither counted nor refused', async () => {
  const { call, states } = rig({ consecutiveFailures: 1 })
  await call(500, { circuitBreaker: false })
  expect(states).toEqual([])
  await call(500)
  expect((await call(200, { circuitBreaker: false })).status).toBe(200)
  expect(states).toEqual(['open'])
})

test.each([
  { failureRate: 50 },
  { failureRate: 0 },
  { minimumCalls: 0 },
  { window: 0 },
  { consecutiveFailures: 1.5 },
  { cooldown: Infinity },
  { fallback: {} },
  { resetTimeout: 1 },
])('the bad option %o is refused by name', (options) => {
  expect(() => circuitBreaker(options)).toThrow(`\`${Object.keys(options)[0]}\``)
})

test.each([
  [{ key: () => undefined }, {}, '`key` must return a string'],
  [{ isFailure: async () => false }, {}, 'not a promise'],
  [{}, { circuitBreaker: { cooldown: 1 } }, 'no option `cooldown`'],
  [{}, { circuitBreaker: 'off' }, 'must be an object'],
])('a bad callback or per-call option names its cause: %o %o', async (options, perCall, message) => {
  expect((await rig(options).call(200, perCall)).message).toContain(message)
})
