import { createClient, digest } from 'shallot-http'
import { cache } from 'shallot-http/cache'
import { redisStore } from 'shallot-http/redis'
import { retryAfter } from 'shallot-http/retry-after'
import { expect, test, vi } from 'vitest'
import { describeWith } from '../../../test/support/programs.js'
import { startRedis } from '../../../test/support/redis.js'
import { json, serve } from '../../../test/support/server.js'
import { CLIENTS, filed, watchedStore } from './clients.js'

test('names the cause of a bad argument', () => {
  expect(() => redisStore('redis://127.0.0.1' as never)).toThrow(/node-redis or ioredis client/)
  expect(() => redisStore({ status: 'ready', eval: async () => 1 }, { timeout: 0 })).toThrow(/`timeout`/)
})

describeWith('redis-server', 'redisStore()', (program) => {
  async function setUp() {
    const redis = await startRedis(program)
    return { ...redis, ...watchedStore(await CLIENTS['node-redis'](redis.url)) }
  }

  test.for(Object.entries(CLIENTS))(
    'stores, drops and pauses over %s, under its keyPrefix',
    async ([name, connect]) => {
      const { url, admin } = await startRedis(program, { cluster: name.endsWith('cluster') })
      const { store, errors } = watchedStore(await connect(url, 'app:'), { prefix: 'mine:' })
      const entry = { text: 'é', body: Uint8Array.from({ length: 300 }, (_, at) => at).subarray(7) }
      await store.setEntry('a', entry, filed('one', 'both'))
      await store.setEntry('b', { vary: [] }, { labels: ['two', 'both'], keepFor: Infinity })
      expect(await store.getEntry('a')).toEqual(entry)
      expect((await store.listLabels()).sort()).toEqual(['both', 'one', 'two'])

      await store.extendPause('p', 60_000)
      await store.extendPause('p', 1)
      expect(await store.getPause('p')).toBeGreaterThan(30_000)
      expect(await store.getPause('other')).toBeUndefined()

      await store.dropEntries(['one', 'unused'])
      expect([await store.getEntry('a'), await store.getEntry('b')]).toEqual([undefined, { vary: [] }])
      expect(await admin.info('commandstats')).not.toMatch(/cmdstat_(keys|scan):/)
      const keys = await admin.keys('*')
      expect(keys.filter((key) => key.includes(':entry:'))).toEqual(['app:mine:cache:v1:entry:b'])
      for (const key of keys) {
        expect(key).toMatch(/^app:mine:/)
        expect(await admin.pttl(key)).toBeGreaterThan(0)
      }
      expect(errors).toEqual([])
    },
  )

  test('reads version 1 of every format', async () => {
    const { admin, store } = await setUp()
    const label = `label:${digest('tag:x')}`
    const record = `{"version":1,"stamps":[["labels:c",-5],["${label}",-7]],"entry":{"status":200},"body":"aGk="}`
    await admin.set('shallot:cache:v1:entry:a', record)
    await admin.zadd('shallot:cache:v1:labels:c', -5, '#generation', 9e12, 'tag:x')
    await admin.zadd(`shallot:cache:v1:${label}`, -7, '#generation', 9e12, 'a')
    await admin.set('shallot:pause:v1:p', '1', 'PX', 60_000)
    expect(await store.getEntry('a')).toEqual({ status: 200, body: Uint8Array.of(104, 105) })
    expect(await store.listLabels()).toEqual(['tag:x'])
    expect(await store.getPause('p')).toBeGreaterThan(30_000)
    await store.dropEntries(['tag:x'])
    expect(await admin.exists('shallot:cache:v1:entry:a')).toBe(0)
  })

  test.for(['label', 'labels'])(
    'never serves an entry whose %s index was lost, even once it is rebuilt',
    async (kind) => {
      const { admin, store } = await setUp()
      await store.setEntry('a', {}, filed('x'))
      const record = (await admin.get('shallot:cache:v1:entry:a')) as string
      await admin.del(await admin.keys(`*:${kind}:*`))
      expect(await store.getEntry('a')).toBeUndefined()
      await store.setEntry('a', {}, filed('x'))
      await admin.set('shallot:cache:v1:entry:a', record)
      expect(await store.getEntry('a')).toBeUndefined()
    },
  )

  test('prunes what has expired from indexes that stay in use', async () => {
    const { admin, store } = await setUp()
    await store.setEntry('a', {}, filed('x'))
    await store.setEntry('brief', {}, { labels: ['x'], keepFor: 1 })
    await store.setEntry('a', {}, { labels: ['brief'], keepFor: 1 })
    await vi.waitFor(async () => {
      await store.setEntry('a', {}, filed('x'))
      expect(await admin.zcard(`shallot:cache:v1:label:${digest('x')}`)).toBe(2)
      expect(await store.listLabels()).toEqual(['x'])
    }, 10_000)
  })

  test('reports a corrupt entry once, as a miss, and stays in use', async () => {
    const { admin, store, errors } = await setUp()
    const key = 'shallot:cache:v1:entry:a'
    await admin.set(`shallot:cache:v1:label:${digest('x')}`, 'not an index')
    await store.setEntry('a', { body: Uint8Array.of(104, 105) }, filed('x'))
    const good = (await admin.get(key)) as string
    for (const bad of ['', 'null', good.slice(0, -3), good.replace('aGk=', '!!!!'), good.replace(':1,', ':2,')]) {
      await admin.set(key, bad)
      expect([await store.getEntry('a'), await store.getEntry('a')]).toEqual([undefined, undefined])
    }
    await admin.lpush(key, 'a list')
    expect(await store.getEntry('a')).toBeUndefined()
    expect(errors.map(String)).toEqual(Array(6).fill(expect.stringContaining('corrupt')))
    await admin.set(key, good)
    expect(await store.getEntry('a')).toBeDefined()
  })

  test('holds no credential in any key or value', async () => {
    const { admin, store } = await setUp()
    const headers = { 'cache-control': 'max-age=60', 'set-cookie': 'id=SECRET', vary: 'authorization' }
    const server = await serve(({ url }, response) =>
      url === '/busy' ? json(response, {}, 429, { 'retry-after': '60' }) : json(response, {}, 200, headers),
    )
    const api = createClient({ baseUrl: server.url, headers: { authorization: 'Bearer SECRET', cookie: 'a=SECRET' } })
      .use(cache({ store }))
      .use(retryAfter({ store, retries: 0 }))
    await api.get('/me?api_key=SECRET')
    await expect(api.get('/busy')).rejects.toThrow()
    await vi.waitFor(async () => expect(String((await admin.keys('*')).sort())).toMatch(/entry:.*pause:/), 10_000)
    for (const key of await admin.keys('*')) {
      const value = key.includes(':label') ? await admin.zscan(key, 0) : await admin.get(key)
      expect(key + value).not.toContain('SECRET')
    }
  })
})
