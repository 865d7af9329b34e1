import { retryAfter } from 'shallot-http/retry-after'
import { expect, test, vi } from 'vitest'
import { finish, refusal, scene } from './scene.js'

function sharedStore() {
  const ends = new Map()
  return {
    ends,
    getPause: vi.fn(async (key) => (ends.has(key) ? ends.get(key) - Date.now() : undefined)),
    extendPause: vi.fn(async (key, ms) => ends.set(key, Math.max(ends.get(key) ?? 0, Date.now() + ms))),
  }
}

const hang = () => new Promise(() => {})
const reject = () => Promise.reject(new Error('down'))
const raise = () => {
  throw new Error('down')
}

test('a pause reaches the same caller in another instance, under a hashed key', async () => {
  const store = sharedStore()
  const one = scene([retryAfter({ store, retries: 0 })], [refusal(429, 2)])
  const other = scene([retryAfter({ store })])
  const ann = { headers: { authorization: 'ann' } }
  await one.client.get('/', ann)
  await finish(Promise.all([other.client.get('/', ann), other.client.get('/')]))
  expect(other.times).toEqual([0, expect.toSatisfy((time) => time >= 2000 && time <= 2200)])
  expect([...store.ends.keys()]).toEqual([expect.stringMatching(/^[0-9a-f]{64}$/)])
})

test('a pause that another instance lengthens holds a waiting call on', async () => {
  const store = sharedStore()
  const one = scene([retryAfter({ store, retries: 0 })], [{ ...refusal(503, 3), delay: 500 }])
  const other = scene([retryAfter({ store })], [refusal(503, 1)])
  await finish(Promise.all([one.client.get('/'), other.client.get('/')]))
  expect(other.times[1]).toBeGreaterThanOrEqual(3500)
})

test('a store is never asked to hold calls for longer than maxWait', async () => {
  const store = sharedStore()
  await scene([retryAfter({ store })], [refusal(503, 86_400)]).client.get('/')
  expect(store.extendPause.mock.calls).toEqual([[expect.any(String), 60_000]])
})

test.each([hang, reject, raise])('the local pause holds with a store that does %o', async (fault) => {
  const { client, times } = scene([retryAfter({ store: { getPause: fault, extendPause: fault } })], [refusal(429, 2)])
  expect((await finish(client.get('/'))).status).toBe(200)
  expect(times[1] - times[0]).toBeGreaterThanOrEqual(2000)
})

test('a hanging store delays one call, within its deadline, and is used again once it answers', async () => {
  const store = sharedStore()
  store.getPause.mockImplementation(hang)
  const { client, times } = scene([retryAfter({ store })])
  const first = client.get('/', { timeout: 100 })
  await vi.advanceTimersByTimeAsync(50)
  expect((await first).status).toBe(200)
  await client.get('/')
  await vi.advanceTimersByTimeAsync(1000)
  await client.get('/')
  expect(times).toEqual([50, 50, 1050])

  store.getPause.mockImplementation(async () => undefined)
  await vi.advanceTimersByTimeAsync(2000)
  await client.get('/')
  store.getPause.mockImplementation(async () => 5000)
  expect((await client.get('/', { timeout: 100 })).meta.synthetic).toBe(true)
})
