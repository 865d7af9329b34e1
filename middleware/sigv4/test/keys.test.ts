import { AsyncLocalStorage } from 'node:async_hooks'
import { cache } from 'shallot-http/cache'
import { afterEach, expect, test, vi } from 'vitest'
import { aws, keyNamed, refuse, signer } from './aws.js'

const HOUR = 3_600_000
const forAnHour = (name) => keyNamed(name, { expiration: new Date(Date.now() + HOUR) })
const never = () => new Promise(() => {})
const pass = (ms) => vi.setSystemTime(Date.now() + ms)
const signersOf = async (api) => [
  ...new Set(await Promise.all(Array.from({ length: 10 }, async () => (await api.post('/')).data))),
]

afterEach(() => vi.useRealTimers())

test('credentials that have expired are fetched once, however many calls wait', async () => {
  const credentials = vi.fn(async () => forAnHour(`key${credentials.mock.calls.length}`))
  const api = (await aws()).client(signer({ credentials }))
  expect(await signersOf(api)).toEqual(['key1'])
  expect(await signersOf(api)).toEqual(['key1'])
  pass(HOUR)
  expect(await signersOf(api)).toEqual(['key2'])
  expect(credentials).toHaveBeenCalledTimes(2)
})

test.each([never, () => Promise.reject(new Error('Down'))])(
  'an early renewal that fails holds up no call',
  async (renew) => {
    const credentials = vi.fn(renew).mockResolvedValueOnce(forAnHour('old'))
    const api = (await aws()).client(signer({ credentials }))
    await api.post('/')
    pass(HOUR - 60_000)
    expect(await signersOf(api)).toEqual(['old'])
    expect(credentials).toHaveBeenCalledTimes(2)
    credentials.mockResolvedValue(forAnHour('new'))
    pass(40_000)
    await api.post('/')
    expect(await signersOf(api)).toEqual(['new'])
  },
)

test('a key that the server calls expired is replaced once, also for a streamed call', async () => {
  const { client } = await aws(({ id }, response) => id === 'old' && refuse(response, 400, 'ExpiredToken'))
  const credentials = vi.fn(async () => keyNamed('new')).mockResolvedValueOnce(keyNamed('old'))
  const api = client(signer({ credentials }))
  const [signers, streamed] = await Promise.all([signersOf(api), api.fetch('/')])
  expect([signers, await streamed.json()]).toEqual([['new'], 'new'])
  expect(credentials).toHaveBeenCalledTimes(2)
})

test('a provider that fails or hangs does not stop later calls', async () => {
  const down = new Error('Down')
  const credentials = vi
    .fn(async () => keyNamed('ann'))
    .mockRejectedValueOnce(down)
    .mockImplementationOnce(never)
  const api = (await aws()).client(signer({ credentials }))
  await expect(api.get('/')).rejects.toBe(down)
  await expect(api.get('/', { timeout: 20 })).rejects.toMatchObject({ name: 'TimeoutError', sent: false })
  pass(10_000)
  expect((await api.get('/')).data).toBe('ann')
})

test("a function that answers at once gives each user's call that user's key, even one that expires", async () => {
  const user = new AsyncLocalStorage()
  const api = (await aws()).client(cache(), signer({ credentials: () => forAnHour(user.getStore()) }))
  for (const name of ['ann', 'bob', 'ann']) expect((await user.run(name, () => api.get('/'))).data).toBe(name)
})
