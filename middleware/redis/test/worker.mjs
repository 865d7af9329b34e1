// One process of a fleet. It makes the calls that its parent names, and answers with what came of each.
import { Redis } from 'ioredis'
import { createClient as createRedis } from 'redis'
import { createClient } from 'shallot-http'
import { cache } from 'shallot-http/cache'
import { redisStore } from 'shallot-http/redis'
import { retryAfter } from 'shallot-http/retry-after'

const [name, url, baseUrl] = process.argv.slice(2)
const redis = name === 'ioredis' ? new Redis(url) : createRedis({ url })
redis.on('error', () => {})
await (name === 'ioredis' ? redis.ping() : redis.connect())

const store = redisStore(redis, { timeout: 5000 })
const responses = cache({ store })
const api = createClient({ baseUrl })
  .use(responses)
  .use(retryAfter({ store, retries: 0 }))

const actions = {
  get: (path) => api.get(path, { retryAfter: { maxWait: 0 } }),
  post: (path) => api.post(path),
  invalidate: (pattern) => responses.invalidate(new RegExp(pattern)),
}
process.on('message', async ([action, argument]) => {
  process.send([
    await actions[action](argument)
      .then((response) => response?.data)
      .catch((error) => error.status ?? String(error)),
  ])
})
process.on('disconnect', () => process.exit())
process.send([])
