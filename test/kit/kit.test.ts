import { createClient, HttpResponse, NetworkError, ShallotError, UnavailableError } from 'shallot-http'
import { BoundedMap, LONGEST_DELAY, StoreGuard, startTimer, whyNotResend, within } from 'shallot-http/kit'
import { userMessage } from 'shallot-http/sdk'
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'

const never = () => new Promise(() => {})

test.each([
  ['PUT', 503, {}, true],
  ['POST', 429, {}, true],
  ['POST', 503, {}, false],
  ['POST', 503, { 'idempotency-key': 'k' }, true],
  ['POST', new NetworkError('refused', { sent: false }), {}, true],
  ['POST', new NetworkError('reset'), {}, false],
])('a %s that got %s with the headers %j may be re-sent: %s', async (method, answer, headers, isSafe) => {
  const transport = async () =>
    answer instanceof Error ? Promise.reject(answer) : new HttpResponse({ status: answer })
  const api = createClient({ transport }).use(async (ctx, next) => {
    const reason = whyNotResend(ctx, await next().catch((error) => error))
    return new HttpResponse({ status: 200, body: { isSafe: !reason } })
  })
  expect((await api.request('http://api.test/', { method, headers })).data).toEqual({ isSafe })
})

describe('a full BoundedMap', () => {
  test('drops the entry that was used longest ago', () => {
    const map = new BoundedMap(2)
    for (const key of 'abac') map.obtain(key, () => ({}))
    expect([...map.keys()]).toEqual(['a', 'c'])
  })

  test('drops a spare value first, or else the oldest, and says which', () => {
    const dropped = []
    const map = new BoundedMap(2, { isSpare: (value) => value === 'b', onDrop: (value) => dropped.push(value) })
    for (const key of 'abcd') map.set(key, key)
    expect(dropped).toEqual(['b', 'a'])
  })
})

describe('with fake time', () => {
  beforeEach(() => void vi.useFakeTimers())
  afterEach(() => void vi.useRealTimers())

  test('a timer waits out a delay that setTimeout cannot', () => {
    const onEnd = vi.fn()
    startTimer(LONGEST_DELAY + 100, onEnd)
    vi.advanceTimersByTime(LONGEST_DELAY + 99)
    expect(onEnd).not.toHaveBeenCalled()
    vi.advanceTimersByTime(1)
    expect(onEnd).toHaveBeenCalledOnce()
  })

  test('within() gives the answer or the stand-in, and leaves no timer', async () => {
    expect(await within(50, Promise.resolve('answer'), () => 'late')).toBe('answer')
    expect(vi.getTimerCount()).toBe(0)
    const late = within(50, never(), () => 'late')
    await vi.advanceTimersByTimeAsync(50)
    expect(await late).toBe('late')
  })

  test('a store that hangs is left alone until it answers a probe', async () => {
    const guard = new StoreGuard()
    const probe = vi.fn(async () => {})
    const hung = guard.run(never)
    await vi.advanceTimersByTimeAsync(250)
    expect([await hung, guard.isUsable(probe), probe.mock.calls.length]).toEqual([undefined, false, 0])
    await vi.advanceTimersByTimeAsync(1000)
    expect(guard.isUsable(probe)).toBe(false)
    await vi.advanceTimersByTimeAsync(1)
    expect([guard.isUsable(probe), probe.mock.calls.length]).toEqual([true, 1])
  })
})

test('within() lets in an answer that arrived during a pause of the event loop', async () => {
  const answer = new Promise((resolve) => setTimeout(() => setImmediate(resolve, 'answer'), 5))
  const result = within(5, answer, () => 'late')
  for (const end = performance.now() + 30; performance.now() < end; );
  expect(await result).toBe('answer')
})

test("a released breaker's error counts as an UnavailableError", () => {
  class Open extends ShallotError {
    static code = 'ERR_CIRCUIT_OPEN'
  }
  expect(new Open('open')).toBeInstanceOf(UnavailableError)
  expect(new ShallotError('other')).not.toBeInstanceOf(UnavailableError)
  expect(userMessage(new Open('open'))).toBe(userMessage(new UnavailableError('down')))
})

test("a layer's error brings its own text for a screen, and the program's comes first", () => {
  class Held extends ShallotError {
    static code = 'ERR_HELD'
    static userMessage = 'It is on hold.'
  }
  expect(userMessage(new Held('held'))).toBe('It is on hold.')
  expect(userMessage(new Held('held'), { default: 'Oups.' })).toBe('Oups.')
})
