import { Cluster, Redis } from 'ioredis'
import { createClient, createCluster } from 'redis'
import type { CacheStore } from 'shallot-http/cache'
import type { RateStore } from 'shallot-http/limit'
import { type RedisClient, type RedisStoreOptions, redisStore } from 'shallot-http/redis'
import type { PauseStore } from 'shallot-http/retry-after'
import { onTestFinished } from 'vitest'

const ignore = () => {}

// The annotations check that each client is accepted without a cast.
export const CLIENTS = {
  async 'node-redis'(url: string, keyPrefix = ''): Promise<RedisClient> {
    const client = createClient({ url, keyPrefix, socket: { reconnectStrategy: 50 } }).on('error', ignore)
    onTestFinished(() => client.destroy())
    return client.connect()
  },
  async ioredis(url: string, keyPrefix = ''): Promise<RedisClient> {
    const client = new Redis(url, { keyPrefix, retryStrategy: () => 50 }).on('error', ignore)
    onTestFinished(() => client.disconnect())
    return client
  },
  async 'node-redis cluster'(url: string, keyPrefix = ''): Promise<RedisClient> {
    const client = createCluster({ rootNodes: [{ url }], keyPrefix }).on('error', ignore)
    onTestFinished(() => client.destroy())
    return client.connect()
  },
  async 'ioredis cluster'(url: string, keyPrefix = ''): Promise<RedisClient> {
    const client = new Cluster([url], { keyPrefix, enableAutoPipelining: true }).on('error', ignore)
    onTestFinished(() => client.disconnect())
    return client
  },
}

/** A store that is patient enough for a loaded machine, and the errors that it reports. */
export function watchedStore(client: RedisClient, options?: RedisStoreOptions) {
  const errors: Error[] = []
  const store = redisStore(client, { timeout: 10_000, onError: (error) => errors.push(error), ...options })
  return { store: store satisfies CacheStore & PauseStore & RateStore, errors }
}

export const filed = (...labels: string[]) => ({ labels, keepFor: 60_000 })
