import { fork } from 'node:child_process'
import { once } from 'node:events'
import { expect, onTestFinished, test, vi } from 'vitest'
import { describeWith } from '../../../test/support/programs.js'
import { startRedis } from '../../../test/support/redis.js'
import { json, serve } from '../../../test/support/server.js'

async function startWorker(...args: string[]) {
  const child = fork(new URL('worker.mjs', import.meta.url), args, { execArgv: [] })
  onTestFinished(() => void child.kill())
  await once(child, 'message')
  return async (action: string, argument: string) => {
    child.send([action, argument])
    return (await once(child, 'message'))[0][0]
  }
}

describeWith('redis-server', 'separate processes', (program) => {
  test('share entries, invalidations and pauses, across a restart of Redis', { timeout: 60_000 }, async () => {
    const redis = await startRedis(program)
    const server = await serve(({ url }, response, count) =>
      url === '/busy'
        ? json(response, 0, 429, { 'retry-after': '60' })
        : json(response, count, 200, { 'cache-control': 'max-age=60' }),
    )
    const [a, b] = await Promise.all([
      startWorker('node-redis', redis.url, server.url),
      startWorker('ioredis', redis.url, server.url),
    ])
    const shared = () =>
      vi.waitUntil(async () => {
        const first = await a('get', '/users')
        return first === (await b('get', '/users')) && first
      }, 20_000)

    const first = await shared()
    await b('post', '/users')
    const second = await shared()
    expect(second).toBeGreaterThan(first)
    await a('invalidate', 'users')
    expect(await b('get', '/users')).toBeGreaterThan(second)

    await redis.kill()
    for (const worker of [a, b]) expect(await worker('get', '/users')).toBe(server.requests.length)
    await redis.restart()
    await shared()

    expect(await a('get', '/busy')).toBe(429)
    await vi.waitFor(async () => expect(await b('get', '/other')).toBe(429), 10_000)
    expect(server.requests.filter(({ url }) => url === '/busy')).toHaveLength(1)
  })
})
