import { diskStore } from 'shallot-http/disk'
import { describe, expect, test } from 'vitest'
import { newFolder } from '../../../test/support/folder.js'
import { mapStore, setUp } from './setup.js'

const PATHS = ['/users/7', '/users/7?full=1', '/users?page=1', '/users/8']

describe.each([
  ['memory', () => ({})],
  ['a store', () => ({ store: mapStore() })],
  ['a folder', () => ({ store: diskStore(newFolder()) })],
])('in %s', (_, options) => {
  test.each([
    [{}, 200, 'miss miss miss hit'],
    [{ 'cache-control': 'max-age=9' }, 200, 'miss hit hit hit'],
    [{ 'cache-control': 'max-age=9', location: '8' }, 200, 'miss hit hit miss'],
    [{ 'cache-control': 'max-age=9' }, 404, 'hit hit hit hit'],
  ])("anybody's write, answered %j %i, leaves: %s", async (headers, status, expected) => {
    const { api, outcomes } = await setUp(headers, options(), status)
    await outcomes(PATHS)
    await api.patch('/users/7', {}, { cache: false, headers: { authorization: 'bob' } })
    expect((await outcomes(PATHS)).join(' ')).toBe(expected)
  })

  test.each([
    ['/users/7', 'miss miss hit hit'],
    ['users/7', 'miss miss hit hit'],
    ['/v1/users/8', 'hit hit hit miss'],
    ['ORIGIN/v1/users/7?full=1', 'hit miss hit hit'],
    ['/users?page=2', 'hit hit hit hit'],
    [/^\/users\/\d/g, 'miss miss hit miss'],
    [/full=1|page=1/, 'hit miss miss hit'],
    [{ tag: 'eight' }, 'hit hit hit miss'],
  ])('invalidate(%s) leaves: %s', async (target, expected) => {
    const { layer, url, outcome, outcomes } = await setUp({}, options())
    await outcomes(PATHS)
    expect(await outcome('/users/8', { cache: { tags: ['eight'] } })).toBe('hit')
    await layer.invalidate(typeof target === 'string' ? target.replace('ORIGIN', url) : target)
    expect((await outcomes(PATHS)).join(' ')).toBe(expected)
  })

  test('clear() leaves nothing', async () => {
    const { layer, outcomes } = await setUp({}, options())
    await outcomes(PATHS)
    await layer.clear()
    expect(await outcomes(PATHS)).not.toContain('hit')
  })

  test.each([
    ['/a', 'miss'],
    [/a/, 'miss'],
    ['/b', 'hit'],
  ])('after invalidate(%s) during a flight to /a, the next call is a %s', async (target, expected) => {
    const { layer, server, outcome } = await setUp({}, options())
    server.once('request', () => layer.invalidate(target))
    await outcome()
    expect(await outcome()).toBe(expected)
  })

  test('a write that got no answer invalidates', async () => {
    const { api, server, outcome } = await setUp({}, options())
    await outcome()
    server.prependOnceListener('request', (request) => request.socket.destroy())
    await expect(api.delete('/a')).rejects.toThrow()
    expect(await outcome()).toBe('miss')
  })
})

test('an invalidation during a flight is not forgotten among many others', async () => {
  const { layer, server, outcome } = await setUp()
  server.once('request', () => {
    layer.invalidate('/a')
    for (let n = 0; n < 12_000; n++) layer.invalidate({ tag: String(n) })
  })
  expect([await outcome(), await outcome(), await outcome()]).toEqual(['miss', 'miss', 'hit'])
})
