import { status, UnavailableError } from 'shallot-http'
import { balance } from 'shallot-http/balance'
import { beforeEach, describe, expect, test, vi } from 'vitest'
import { failureOf } from '../../../test/support/server.js'
import { A, B, C, D, DOWN, E, finish, pretend } from './replicas.js'

beforeEach(() => void vi.useFakeTimers())

const FIVE = [A, B, C, D, E]
const rowOf = (api, origin) => status(api).balance.find(({ key }) => key === origin)

describe('choosing', () => {
  test.each([5, 50])('equal replicas share calls that are %i ms apart', async (gap) => {
    const { to } = await pretend([balance({ origins: FIVE })]).run(300, gap)
    for (const origin of FIVE) expect(to(origin)).toBeGreaterThan(35)
  })

  test.each([
    ['dies', DOWN],
    ['hangs', { delay: 60_000 }],
    ['is slow', { delay: 300 }],
    ['fails at once', { delay: 0, status: 500 }],
  ])('a replica that %s fails no call, gets few, and has its share back within a minute', async (_, fault) => {
    const { faults, run } = pretend([balance({ origins: FIVE })], { attemptTimeout: 1000 })
    await run(100)
    faults[A] = fault
    const during = await run(600)
    expect(during.failed).toBe(0)
    expect(during.to(A)).toBeLessThan(10)
    faults[A] = undefined
    await run(55, 1000)
    expect((await run(300)).to(A)).toBeGreaterThan(35)
  })

  test('a failure counts as slow beside answers that take seconds', async () => {
    const { faults, run } = pretend([balance({ origins: [A, B] })])
    Object.assign(faults, { [A]: { delay: 0, status: 500 }, [B]: { delay: 3000 } })
    expect((await run(40, 3100)).to(A)).toBeLessThan(12)
  })

  test('backups are used only while no origin can be', async () => {
    const { faults, run } = pretend([balance({ origins: [A, B], backups: [C] })])
    faults[A] = DOWN
    expect((await run(50)).to(C)).toBe(0)
    faults[B] = DOWN
    expect(await run(50)).toMatchObject({ failed: 0 })
    faults[B] = undefined
    await vi.advanceTimersByTimeAsync(30_000)
    expect((await run(50)).to(C)).toBe(0)
  })
})

describe('moving on', () => {
  test('losing a replica under a burst fails no call', async () => {
    const { faults, run } = pretend([balance({ origins: [A, B] })])
    faults[A] = DOWN
    expect(await run(300, 0)).toMatchObject({ failed: 0 })
  })

  test.each([0, 5])('an outage of all replicas does not multiply calls that are %i ms apart', async (gap) => {
    const { faults, run } = pretend([balance({ origins: FIVE })])
    for (const origin of FIVE) faults[origin] = { status: 503 }
    expect((await run(300, gap)).sent).toBeLessThan(360)
  })

  test('a write moves on only if the replica cannot have acted on it', async () => {
    for (const [fault, sent] of [
      [DOWN, 2],
      [{ status: 429 }, 2],
      [{ status: 500 }, 1],
    ]) {
      const { api, faults, requests } = pretend([balance({ origins: [A], backups: [B] })], { throwHttpErrors: false })
      faults[A] = fault
      await finish(api.post('/orders', {}))
      expect(requests).toHaveLength(sent)
    }
  })

  test('a 404 is an answer', async () => {
    const { faults, run } = pretend([balance({ origins: [A], backups: [B] })])
    faults[A] = { status: 404 }
    expect((await run(10)).to(B)).toBe(0)
  })

  test('a rate limit that the replicas share reaches the caller, with its wait', async () => {
    const { api, faults, requests } = pretend([balance({ origins: FIVE })])
    for (const origin of FIVE) faults[origin] = { status: 429, headers: { 'retry-after': '3' } }
    expect((await failureOf(finish(api.get('/')))).response.headers.get('retry-after')).toBe('3')
    expect(requests).toHaveLength(2)
  })

  test('an UnavailableError moves a write on, and never hides a request that was sent', async () => {
    const refuse = (ctx, next) => (ctx.request.origin === A ? Promise.reject(new UnavailableError('closed')) : next())
    const first = pretend([balance({ origins: [A], backups: [B] }), refuse])
    expect((await finish(first.api.post('/orders', {}))).data.from).toBe(B)
    const last = pretend([balance({ origins: [B], backups: [A] }), refuse])
    last.faults[B] = { status: 500 }
    expect(await failureOf(finish(last.api.get('/')))).toMatchObject({ status: 500 })
  })
})

describe('resting', () => {
  test('the rest grows to 30 s, and the replica comes back gradually', async () => {
    const { api, faults, run } = pretend([balance({ origins: [A], backups: [B] })])
    faults[A] = DOWN
    await run(2)
    for (const seconds of [1, 2, 4, 8, 16, 30, 30]) {
      await run(1)
      expect(rowOf(api, A)).toMatchObject({ state: 'resting', retryAfterMs: seconds * 1000 - 10, running: 0 })
      await vi.advanceTimersByTimeAsync(seconds * 1000)
    }
    expect(rowOf(api, A)).toMatchObject({ state: 'recovering', backup: false })
    expect(rowOf(api, B)).toMatchObject({ state: 'ready', backup: true })
  })

  test('a replica is left out for the wait that it named, and then gets a growing share', async () => {
    const { faults, run } = pretend([balance({ origins: [A, B] })])
    faults[A] = { status: 503, headers: { 'retry-after': '30' } }
    await run(10)
    faults[A] = undefined
    expect((await run(30, 990)).to(A)).toBe(0)
    await vi.advanceTimersByTimeAsync(300)
    expect((await run(200)).to(A)).toSatisfy((count) => count > 0 && count < 50)
  })

  test('the last replica is never left out, and its wait reaches the caller', async () => {
    const { api, faults, run } = pretend([balance({ origins: [A] })])
    faults[A] = { status: 503, headers: { 'retry-after': '30' } }
    expect((await failureOf(finish(api.get('/')))).response.headers.get('retry-after')).toBe('30')
    faults[A] = undefined
    expect(await run(5)).toMatchObject({ failed: 0 })
  })
})
