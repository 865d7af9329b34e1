import { fork } from 'node:child_process'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { inspect } from 'node:util'
import { redisTokenStore } from 'shallot-http/redis'
import { expect, onTestFinished, test } from 'vitest'
import { describeWith } from '../../../test/support/programs.js'
import { startRedis } from '../../../test/support/redis.js'
import { failureOf, serve } from '../../../test/support/server.js'
import { EXPIRED, rotating } from '../../auth/test/rotating.js'
import { CLIENTS } from './clients.js'

async function startWorker(...args: string[]) {
  const child = fork(new URL('token-worker.mjs', import.meta.url), args, { execArgv: [] })
  onTestFinished(() => void child.kill())
  await once(child, 'message')
  const call = async () => child.send('go') && (await once(child, 'message'))[0]
  return { child, call }
}

describeWith('redis-server', 'redisTokenStore', (program) => {
  test.each([false, true])(
    'four processes cause one refresh (holder killed: %s)',
    { timeout: 60_000 },
    async (kills) => {
      const redis = await startRedis(program)
      await redis.admin.set('shallot:oauth2:v1:tokens:app', JSON.stringify({ version: 1, ...EXPIRED }))
      const { sent, handler } = rotating()
      const { url } = await serve(handler)
      const workers = await Promise.all(
        [kills ? 'stall' : '', '', '', ''].map((role) => startWorker(redis.url, url, role)),
      )
      const holder = kills ? workers.shift() : undefined
      if (holder) expect(await holder.call()).toBe('holding')
      const statuses = Promise.all(workers.map(({ call }) => call()))
      holder?.child.kill('SIGKILL')
      expect(await statuses).toEqual(workers.map(() => 200))
      expect(sent).toEqual(['r0'])
    },
  )

  test('takes an answer that came while the event loop was blocked', async () => {
    const store = redisTokenStore(await CLIENTS.ioredis((await startRedis(program)).url), { key: 'a', timeout: 300 })
    await store.save(EXPIRED)
    // From here, timers run before sockets are read.
    await new Promise(setImmediate)
    const loading = store.load()
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400)
    expect(await loading).toEqual(EXPIRED)
  })

  test('keeps the optional members in the first format', async () => {
    const redis = await startRedis(program)
    const store = redisTokenStore(await CLIENTS.ioredis(redis.url), { key: 'a' })
    const tokens = { ...EXPIRED, idToken: 'id', scope: 'read', tokenType: 'DPoP' }
    await store.save(tokens)
    expect(await store.load()).toEqual(tokens)
    expect(JSON.parse(await redis.admin.get('shallot:oauth2:v1:tokens:a'))).toEqual({ version: 1, ...tokens })
  })

  test('a live holder keeps the lock beyond its lease', async () => {
    const store = redisTokenStore(await CLIENTS['node-redis']((await startRedis(program)).url), {
      key: 'a',
      lease: 1500,
    })
    const events: string[] = []
    await Promise.all([
      store.lock(() => sleep(2200).then(() => events.push('first'))),
      store.lock(() => events.push('second')),
    ])
    expect(events).toEqual(['first', 'second'])
  })

  test('neither a holder that lost its lease nor a value of the wrong type replaces newer tokens', async () => {
    const { url, admin } = await startRedis(program)
    const client = await CLIENTS.ioredis(url)
    const [frozen, next] = [redisTokenStore(client, { key: 'a' }), redisTokenStore(client, { key: 'a' })]
    const newer = { ...EXPIRED, refreshToken: 'r2' }
    const late = frozen.lock(async () => {
      await frozen.load()
      await admin.del('shallot:oauth2:v1:lock:a')
      await next.lock(() => next.load().then(() => next.save(newer)))
      await frozen.save(EXPIRED)
    })
    await expect(late).rejects.toThrow('other tokens were saved')
    await expect(next.save({ ...EXPIRED, expiresAt: new Date() })).rejects.toThrow('Date.now()')
    expect(await frozen.load()).toEqual(newer)
  })

  test('another version and a refused write are errors that show no token', async () => {
    const { url, admin } = await startRedis(program)
    const store = redisTokenStore(await CLIENTS.ioredis(url), { key: 'a' })
    await admin.set('shallot:oauth2:v1:tokens:a', '{"version":2,"accessToken":"hunter2"}')
    await admin.config('SET', 'maxmemory', '1')
    const errors = [await failureOf(store.load()), await failureOf(store.save({ ...EXPIRED, accessToken: 'hunter2' }))]
    expect(errors.map(String)).toEqual([expect.stringContaining('version 1'), expect.stringContaining('OOM')])
    expect(inspect(errors, { depth: 9 })).not.toContain('hunter2')
  })
})
