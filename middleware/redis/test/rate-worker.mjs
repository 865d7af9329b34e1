// One process of a fleet. On its parent's word it makes six calls at once, and ends when they have.
import { once } from 'node:events'
import { Redis } from 'ioredis'
import { createClient as createRedis } from 'redis'
import { createClient } from 'shallot-http'
import { limit } from 'shallot-http/limit'
import { redisStore } from 'shallot-http/redis'

const [name, url, baseUrl] = process.argv.slice(2)
const redis = name === 'ioredis' ? new Redis(url) : await createRedis({ url }).connect()
await redis.ping()

const store = redisStore(redis, { timeout: 5000 })
const api = createClient({ baseUrl }).use(limit({ rate: { calls: 6, per: 1000 }, store }))
process.send('ready')
const [start] = await once(process, 'message')
const times = await Promise.all(Array.from({ length: 6 }, () => api.get('/').then(() => Date.now() - start)))
process.send(times, () => process.exit())
