import { HttpResponse } from 'shallot-http'
import { CircuitOpenError } from 'shallot-http/circuit-breaker'
import { retry } from 'shallot-http/retry'
import { beforeEach, expect, test, vi } from 'vitest'
import { hang, later, rig } from './rig.js'

beforeEach(() => void vi.useFakeTimers())

const QUICK = { consecutiveFailures: 1, cooldown: 1000 }

async function halfOpen(options = {}) {
  const made = rig({ ...QUICK, ...options })
  await made.call(500)
  await vi.advanceTimersByTimeAsync(1000)
  return made
}

test('one probe goes at a time, and a 404 closes the circuit', async () => {
  const { call, states } = await halfOpen()
  call(later(5000, 404))
  await vi.advanceTimersByTimeAsync(4999)
  expect(await call(200)).toBeInstanceOf(CircuitOpenError)
  await vi.advanceTimersByTimeAsync(1)
  expect(states).toEqual(['open', 'half-open', 'closed'])
  expect(vi.getTimerCount()).toBe(0)
})

test('a probe that times out starts a new cooldown, which retryAfterMs counts down', async () => {
  const { call, states } = await halfOpen()
  call(hang, { timeout: 100 })
  await vi.advanceTimersByTimeAsync(400)
  expect((await call(200)).retryAfterMs).toBe(700)
  await vi.advanceTimersByTimeAsync(700)
  await call(200)
  expect(states).toEqual(['open', 'half-open', 'open', 'half-open', 'closed'])
})

test('an aborted probe decides nothing, and frees the slot', async () => {
  const { call, states } = await halfOpen()
  const controller = new AbortController()
  const probe = call(hang, { signal: controller.signal })
  controller.abort()
  await probe
  expect(states.at(-1)).toBe('half-open')
  expect((await call(200)).status).toBe(200)
})

test('a probe that hangs with no timeout gives up the slot after a cooldown', async () => {
  const { call, states } = await halfOpen()
  call(hang, { timeout: false })
  expect(await call(200)).toBeInstanceOf(CircuitOpenError)
  await vi.advanceTimersByTimeAsync(1000)
  await call(200)
  expect(states.at(-1)).toBe('closed')
})

test('a throwing isFailure reaches the caller, and frees the slot', async () => {
  const { call } = await halfOpen()
  const fault = new Error('mine')
  const isFailure = () => {
    throw fault
  }
  expect(await call(200, { circuitBreaker: { isFailure } })).toBe(fault)
  expect((await call(200)).status).toBe(200)
})

test('the cooldown ends by the clock, even if its timer has not fired', async () => {
  const { call, states } = rig(QUICK)
  await call(500)
  vi.setSystemTime(Date.now() + 1000)
  await call(200)
  await vi.runAllTimersAsync()
  expect(states).toEqual(['open', 'half-open', 'closed'])
})

test('results from before a change of state are ignored', async () => {
  const { call, states } = rig(QUICK)
  call(later(1500, 200))
  call(later(3000, 500))
  await call(500)
  await vi.advanceTimersByTimeAsync(2000)
  expect(states).toEqual(['open', 'half-open'])
  await call(200)
  await vi.advanceTimersByTimeAsync(2000)
  expect(states).toEqual(['open', 'half-open', 'closed'])
})

test('after recovery, neither old failures nor refusals count', async () => {
  const { repeat, states } = rig({ consecutiveFailures: Infinity, cooldown: 1000 })
  await repeat(220, 500)
  await vi.advanceTimersByTimeAsync(1000)
  await repeat(1, 200)
  await repeat(19, 500)
  expect(states.at(-1)).toBe('closed')
  await repeat(1, 500)
  expect(states.at(-1)).toBe('open')
})

test('a circuit that opens between retries ends them, and the error says when to come back', async () => {
  const { call, server } = rig(
    { consecutiveFailures: 2, cooldown: 30_000 },
    { outer: [retry({ retries: 5, jitter: 'none' })] },
  )
  const outcome = call(503)
  await vi.advanceTimersByTimeAsync(600)
  expect(await outcome).toMatchObject({ name: 'CircuitOpenError', retryAfterMs: 29_600, attempts: 2 })
  expect(server.requests).toBe(2)
})

test('a fallback answers only refused calls, on a copy marked synthetic', async () => {
  const standIn = new HttpResponse({ body: { prices: [] } })
  const fallback = vi.fn(async () => standIn)
  const { call } = rig({ ...QUICK, fallback })
  expect((await call(500)).status).toBe(500)
  expect(await call(200)).toMatchObject({ data: { prices: [] }, meta: { synthetic: true } })
  expect(fallback.mock.calls[0][0].error).toBeInstanceOf(CircuitOpenError)
  expect(standIn.meta.synthetic).toBeUndefined()
  expect(await call(200, { circuitBreaker: { fallback: () => undefined } })).toBeInstanceOf(CircuitOpenError)
  expect((await call(200, { circuitBreaker: { fallback: () => [] } })).message).toContain('`fallback` must return')
})

test.each([
  ['throws', () => JSON.parse('{')],
  ['rejects', async () => JSON.parse('{')],
])('an onStateChange that %s is logged, and harms nothing', async (_how, listener) => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
  const onStateChange = vi.fn(listener)
  const { call } = await halfOpen({ onStateChange })
  expect((await call(200)).status).toBe(200)
  expect(onStateChange).toHaveBeenLastCalledWith({ key: 'http://127.0.0.1', from: 'half-open', to: 'closed' })
  expect(logged).toHaveBeenCalledTimes(3)
})
