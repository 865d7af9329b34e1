import { createClient } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { cache } from 'shallot-http/cache'
import { redisStore } from 'shallot-http/redis'
import { retryAfter } from 'shallot-http/retry-after'
import { expect, test, vi } from 'vitest'
import { describeWith } from '../../../test/support/programs.js'
import { startRedis } from '../../../test/support/redis.js'
import { failureOf, json, serve } from '../../../test/support/server.js'
import { CLIENTS } from './clients.js'
import { hasRelease, loadRelease } from './released.js'

const current = { createClient, auth, cache, redisStore, retryAfter }
const PACKAGES = ['auth', 'cache', 'redis', 'retry-after'].map((name) => `${name}/src/index.ts`)

describeWith('redis-server', 'what a release stored for a signed-in caller', (program) => {
  test.skipIf(!hasRelease).for(['144fe54', '6e1ddf3'])('%s: holds for that caller alone', async (version) => {
    const redis = await startRedis(program)
    const { url, requests } = await serve((seen, response) =>
      seen.url === '/busy' ? json(response, {}, 429, { 'retry-after': '600' }) : json(response, {}),
    )
    async function start(release, token) {
      const store = release.redisStore(await CLIENTS.ioredis(redis.url), { timeout: 10_000 })
      return release
        .createClient({ baseUrl: url, headers: { 'user-agent': 'app' } })
        .use(release.cache({ store, ttl: 60_000 }))
        .use(release.auth({ token }))
        .use(release.retryAfter({ store }))
    }
    const old = await start(await loadRelease(version, PACKAGES), 'ada')
    await old.get('/me')
    const keys = await redis.admin.dbsize()
    await failureOf(old.get('/busy', { cache: false }))
    await vi.waitUntil(async () => (await redis.admin.dbsize()) > keys)

    const ada = await start(current, 'ada')
    expect((await ada.get('/me')).meta.cache).toBe('hit')
    await failureOf(ada.get('/other'))
    expect(requests).toHaveLength(2)
    expect((await (await start(current, 'bob')).get('/me')).meta.cache).toBe('miss')
  })
})
