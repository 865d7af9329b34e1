import { createClient, fetchTransport, NetworkError } from 'shallot-http'
import { expect, test, vi } from 'vitest'
import { closedUrl, failureOf } from '../support/server.js'

const URL = 'http://127.0.0.1/'
const failingWith = (error) =>
  failureOf(createClient({ transport: fetchTransport({ fetch: () => Promise.reject(error) }) }).get(URL))

test('calls the fetch that is global at the time, unbound, with fetchOptions', async () => {
  const client = createClient({ transport: fetchTransport(), fetchOptions: { credentials: 'include' } })
  const patched = vi.fn(async () => Response.json('patched'))
  vi.stubGlobal('fetch', patched)
  expect((await client.get(URL, { fetchOptions: { next: { revalidate: 5 } } })).data).toBe('patched')
  expect(patched).toHaveBeenCalledWith(
    URL,
    expect.objectContaining({ credentials: 'include', next: { revalidate: 5 } }),
  )
  expect(patched.mock.contexts).toEqual([undefined])
})

test.each([
  new TypeError('A wording that no browser has used yet'),
  Object.assign(new Error('x'), { code: 'ConnectionClosed' }),
])('%s is a NetworkError that may have been sent', async (cause) => {
  const error = await failingWith(cause)
  expect(error).toBeInstanceOf(NetworkError)
  expect([error.sent, error.cause]).toEqual([true, cause])
})

test('a refused connection was certainly not sent', async () => {
  expect(await failureOf(createClient({ transport: fetchTransport() }).post(await closedUrl()))).toMatchObject({
    sent: false,
  })
})

test.each([
  Object.assign(new Error('Dynamic server usage'), { digest: 'DYNAMIC_SERVER_USAGE' }),
  Object.assign(new Error('Static generation'), { code: 'NEXT_STATIC_GEN_BAILOUT' }),
  new Error("A framework's own"),
  { postponed: true },
])("a framework's control flow passes unwrapped: %s", async (signal) => {
  expect(await failingWith(signal)).toBe(signal)
})

test('the default timeout allows for a large upload, whose progress fetch does not show', async () => {
  vi.useFakeTimers()
  const fetch = () => new Promise((resolve) => setTimeout(resolve, 60_000, new Response('stored')))
  const client = createClient({ transport: fetchTransport({ fetch }) })
  const large = new Uint8Array(2 ** 20)
  const calls = Promise.allSettled([
    client.put(URL, large),
    client.put(URL, large, { timeout: 30_000 }),
    client.put(URL, 'small'),
  ])
  await vi.advanceTimersByTimeAsync(60_000)
  expect((await calls).map(({ value, reason }) => value?.data ?? reason.name)).toEqual([
    'stored',
    'TimeoutError',
    'TimeoutError',
  ])
})
