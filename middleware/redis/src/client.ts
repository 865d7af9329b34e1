import { InvalidRequestError } from 'shallot-http'

/** ioredis's `Redis` or `Cluster`. */
interface IoRedisClient {
  readonly status: string
  eval(script: string, keyCount: number, ...keysAndArguments: string[]): Promise<unknown>
}

/** What node-redis's `createClient()` or `createCluster()` returns. */
interface NodeRedisClient {
  readonly isOpen: boolean
  readonly isReady?: boolean
  eval(script: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>
}

/** What node-redis 4's `createCluster()` returns. */
interface NodeRedis4Cluster {
  sendCommand(firstKey: string, isReadonly: boolean, args: string[]): Promise<unknown>
}

/** A `Cluster` of ioredis or iovalkey with `enableAutoPipelining`. */
interface PipeliningCluster {
  pipeline(commands: (string | number)[][]): { exec(): Promise<[[error: Error | null, reply: unknown]]> }
}

/** A node-redis or ioredis client, for one server or for a cluster. */
export type RedisClient = IoRedisClient | NodeRedisClient

/** Runs a Lua script. It gets one key, so it cannot cross the slots of a cluster. */
export type RunScript = (script: string, key: string, ...args: string[]) => Promise<unknown>

export function checkClient(owner: string, client: unknown): void {
  const { eval: run, status, isOpen } = (client ?? {}) as Partial<IoRedisClient & NodeRedisClient>
  if (typeof run === 'function' && (typeof status === 'string' || typeof isOpen === 'boolean')) return
  throw new InvalidRequestError(`${owner}() takes a node-redis or ioredis client first, not a URL or a promise`)
}

/** EVAL alone serves, since both clients send it to the key's primary and apply their own `keyPrefix` to it. */
export async function evaluate(client: RedisClient, script: string, key: string, args: string[]): Promise<unknown> {
  // iovalkey batches an EVAL by its script and not its key, and then refuses a batch whose keys are on several nodes.
  if (isPipeliningCluster(client)) {
    const [[error, reply]] = await client.pipeline([['eval', script, 1, key, ...args]]).exec()
    if (error) throw error
    return reply
  }
  if ('status' in client) return client.eval(script, 1, key, ...args)
  // Its `eval` overlooks the key and picks any node. It has no `keyPrefix` to apply.
  if (isNodeRedis4Cluster(client)) return client.sendCommand(key, false, ['EVAL', script, '1', key, ...args])
  return client.eval(script, { keys: [key], arguments: args })
}

function isPipeliningCluster(client: object): client is PipeliningCluster {
  const { isCluster, options }: { isCluster?: boolean; options?: { enableAutoPipelining?: boolean } } = client
  return Boolean(isCluster && options?.enableAutoPipelining)
}

/** `destroy` came with version 5. */
function isNodeRedis4Cluster(client: object): client is NodeRedis4Cluster {
  return ('masters' in client || 'getSlotMaster' in client) && 'sendCommand' in client && !('destroy' in client)
}

/** Whether a command would be sent now, rather than queued. With `lazyConnect`, ioredis waits for one to connect. */
export function isReady(client: RedisClient): boolean {
  return 'status' in client ? client.status === 'ready' || client.status === 'wait' : (client.isReady ?? client.isOpen)
}

/** Whether the client has stopped trying to connect. */
export function isClosed(client: RedisClient): boolean {
  return 'status' in client ? client.status === 'end' : !client.isOpen
}
