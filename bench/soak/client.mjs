import { AsyncLocalStorage } from 'node:async_hooks'
import { createClient } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { cache } from 'shallot-http/cache'
import { circuitBreaker } from 'shallot-http/circuit-breaker'
import { cookies } from 'shallot-http/cookies'
import { dedupe } from 'shallot-http/dedupe'
import { hedge } from 'shallot-http/hedge'
import { limit } from 'shallot-http/limit'
import { logger } from 'shallot-http/logger'
import { offline } from 'shallot-http/offline'
import { fileStore } from 'shallot-http/offline/file'
import { redisStore } from 'shallot-http/redis'
import { retry } from 'shallot-http/retry'
import { retryAfter } from 'shallot-http/retry-after'
import { telemetry } from 'shallot-http/telemetry'
import { transform } from 'shallot-http/transform'
import { CookieJar } from 'tough-cookie'

/** One process's client, with every layer. `asTenant` runs a task as a request handler for that tenant would. */
export function makeClient({ url, redis, queuePath }) {
  const tenants = new AsyncLocalStorage()
  const tokens = new Map()
  const store = redisStore(redis)
  const queue = offline({ store: fileStore(queuePath), owner: () => String(tenants.getStore()), client: () => api })

  async function refresh(rejectedToken) {
    const tenant = Number.parseInt(rejectedToken, 10)
    const { data } = await api.post('/token', { tenant }, { auth: false, retry: { idempotencyKey: true } })
    tokens.set(tenant, data.token)
    return data.token
  }

  const api = createClient({ baseUrl: url, timeout: 10_000, attemptTimeout: 1000 })
    .use(logger({ log: () => {} }))
    .use(transform({ keys: 'snake_case' }))
    .use(queue)
    .use(auth({ token: () => tokens.get(tenants.getStore()) ?? `${tenants.getStore()}.0`, refresh }))
    .use(cookies(new CookieJar()))
    .use(cache({ store }))
    .use(dedupe())
    .use(retry())
    .use(hedge())
    .use(retryAfter({ store }))
    .use(circuitBreaker())
    .use(limit({ concurrency: 100, maxQueue: 1000, rate: { calls: 5000, per: 1000 }, store }))
    .use(telemetry())
  return { api, queue, asTenant: (tenant, task) => tenants.run(tenant, task) }
}
