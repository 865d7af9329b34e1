import { InvalidRequestError, UnavailableError } from 'shallot-http'
import { balance } from 'shallot-http/balance'
import { beforeEach, expect, test, vi } from 'vitest'
import { failureOf } from '../../../test/support/server.js'
import { A, B, C, DOWN, finish, HOME, pretend } from './replicas.js'

beforeEach(() => void vi.useFakeTimers())

const fail = () => {
  throw new Error('No registry')
}

test.each([
  [undefined, '`origins` must be a list'],
  [{ origins: [] }, '`origins` must be a list'],
  [{ origins: A }, '`origins` must be a list'],
  [{ origins: [A, 'b.test:80'] }, '`origins`[1] must be an http(s) origin'],
  [{ origins: [`${A}/v1`] }, '`origins`[0]'],
  [{ origins: [A, null] }, '`origins`[1]'],
  [{ origins: [A], backups: ['http://ann:hunter2@b.test'] }, '`backups`[0]'],
])('%j is refused by name', (options, message) => {
  expect(() => balance(options)).toThrow(message)
  expect(() => balance(options)).not.toThrow('hunter2')
})

test.each([
  ['sync', (give) => give],
  ['async', (give) => async () => give()],
])('a %s function changes the list, and keeps the last good one when it fails', async (_, wrap) => {
  let give = () => [A]
  const { run } = pretend([balance({ origins: wrap(() => give()) })])
  expect((await run(3)).to(A)).toBe(3)
  for (give of [() => [new URL(B)], fail, () => [], () => [C, 'bad'], () => undefined]) {
    await run(2, 1000)
    expect((await run(3)).to(B)).toBe(3)
  }
})

test('an async function is asked once a second, and one that hangs holds up no call', async () => {
  const origins = vi.fn(() => new Promise(() => {})).mockResolvedValueOnce([A])
  const { run } = pretend([balance({ origins })])
  expect(await run(100)).toMatchObject({ failed: 0 })
  expect(origins).toHaveBeenCalledTimes(1)
  expect(await run(10, 500)).toMatchObject({ failed: 0 })
  expect(origins).toHaveBeenCalledTimes(2)
})

test('with no list yet, a call says why', async () => {
  const errorOf = (origins) => failureOf(finish(pretend([balance({ origins })]).api.get('/')))
  const error = await errorOf(fail)
  expect(error).toBeInstanceOf(UnavailableError)
  expect(error.cause.message).toBe('No registry')
  expect(await errorOf(async () => ['bad'])).toBeInstanceOf(InvalidRequestError)
})

test('the function may ask the cluster through the same client', async () => {
  const origins = vi.fn(() => api.get('/members').then(() => [B])).mockReturnValueOnce([A])
  const { api, run } = pretend([balance({ origins })])
  await run(2)
  expect((await run(3)).to(B)).toBe(3)
})

test('with no baseUrl any origin stands for all, and other calls pass untouched', async () => {
  const { api, faults } = pretend([balance({ origins: [A, B] })], { baseUrl: undefined })
  faults[A] = DOWN
  expect((await finish(api.get(`${A}/x`))).data.from).toBe(B)
  expect((await finish(api.get(`${C}/x`))).data.from).toBe(C)
})

test.each([HOME, A, undefined])(
  'with a baseUrl of %s, no replica gets the calls of another service',
  async (baseUrl) => {
    const { api, faults, requests } = pretend([balance({ origins: [A, B] })], { baseUrl })
    const other = api.extend({ baseUrl: C, headers: { authorization: 'secret' } })
    await finish(other.get('/x'))
    expect(requests.map(({ origin }) => origin)).toEqual([C])

    faults[A] = DOWN
    const { data } = await finish(api.extend({ baseUrl: `${baseUrl ?? A}/v2` }).get('/x'))
    expect(data.from).toBe(B)
  },
)

test("a call's own baseUrl names another service", async () => {
  const { api } = pretend([balance({ origins: [A] })])
  expect((await finish(api.get('/x', { baseUrl: C }))).data.from).toBe(C)
})
