import { fork } from 'node:child_process'
import { once } from 'node:events'
import { expect, onTestFinished, test } from 'vitest'
import { describeWith } from '../../../test/support/programs.js'
import { startRedis } from '../../../test/support/redis.js'
import { json, serve } from '../../../test/support/server.js'
import { CLIENTS, watchedStore } from './clients.js'

describeWith('redis-server', 'a shared rate', (program) => {
  test.each(Object.entries(CLIENTS))(
    'grants what fits, under a key that expires: %s',
    async (name, connect) => {
      const redis = await startRedis(program, { cluster: name.includes('cluster') })
      const { store, errors } = watchedStore(await connect(redis.url))
      const take = (wanted: number) => store.takeRate('k', { calls: 5, per: 60_000, wanted })

      expect(await take(0)).toEqual({ granted: 0, wait: 0 })
      expect(await take(3)).toEqual({ granted: 3, wait: 0 })
      const grant = await take(3)
      expect(grant?.granted).toBe(2)
      expect(grant?.wait).toBeGreaterThan(30_000)
      expect(grant?.wait).toBeLessThanOrEqual(60_000)
      expect(await redis.admin.pttl('shallot:rate:v1:k')).toBeGreaterThan(30_000)
      expect(errors).toEqual([])
    },
    30_000,
  )

  test('gives no answer while Redis is down', async () => {
    const redis = await startRedis(program)
    const { store } = watchedStore(await CLIENTS.ioredis(redis.url), { timeout: 100 })
    await redis.kill()
    expect(await store.takeRate('k', { calls: 1, per: 1000, wanted: 1 })).toBeUndefined()
  })

  test('holds across three processes', { timeout: 60_000 }, async () => {
    const redis = await startRedis(program)
    const server = await serve((_, response) => json(response, 1))
    const workers = ['ioredis', 'node-redis', 'ioredis'].map((name) => {
      const child = fork(new URL('rate-worker.mjs', import.meta.url), [name, redis.url, server.url], { execArgv: [] })
      onTestFinished(() => void child.kill())
      return child
    })
    await Promise.all(workers.map((child) => once(child, 'message')))
    const start = Date.now()
    for (const child of workers) child.send(start)
    const times = await Promise.all(workers.map(async (child) => (await once(child, 'message'))[0]))

    // Load can only make a call later, so each is held to the earliest time that the rate allows.
    const sorted = times.flat().sort((a, b) => a - b)
    expect(sorted).toHaveLength(18)
    for (const [i, time] of sorted.entries()) expect(time).toBeGreaterThanOrEqual(Math.floor(i / 6) * 1000)
  })
})
