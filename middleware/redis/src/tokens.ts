// The store for oauth2(). Unlike the cache's, it cannot go on without Redis, so its methods reject.
import { InvalidRequestError, type OptionRule, readOptions } from 'shallot-http'
import { within } from 'shallot-http/kit'
import { checkClient, evaluate, isReady, type RedisClient, type RunScript } from './client.js'

/** What `redisTokenStore()` takes. */
export interface RedisTokenStoreOptions {
  /** Names the session, such as `'github:42'`. Sources with the same key share their tokens. Required. */
  key: string
  /** Starts every key. Default: `'shallot:'`. */
  prefix?: string
  /** How long a command may take, in milliseconds. Default: 2000. */
  timeout?: number
  /** How long the lock outlives a holder that died, in milliseconds. A live holder extends it. Default: 10000. */
  lease?: number
}

interface Tokens {
  accessToken: string
  refreshToken: string | undefined
  expiresAt: number | undefined
  idToken?: string
  scope?: string
  tokenType?: string
}

/** A `store` for `oauth2()`. Its methods reject when Redis fails. */
export interface RedisTokenStore {
  /** The tokens that were saved last, if any. */
  load(): Promise<Tokens | undefined>
  /**
   * Replaces the tokens. They are not encrypted, and do not expire. Inside `lock`, it rejects if other tokens were
   * saved since `load`, as when the process was frozen for longer than `lease`.
   */
  save(tokens: Tokens): Promise<void>
  /** Runs `task` while no other process runs one for this key. It waits 25 s at most. */
  lock<Result>(task: () => Result | PromiseLike<Result>): Promise<Result>
}

// A reader ignores members that it does not know, so an optional one needs no new version.
const VERSION = 1
const POLL_MS = 50
const LONGEST_WAIT_MS = 25_000
const GET = `return redis.call('GET', KEYS[1])`
const SET = `redis.call('SET', KEYS[1], ARGV[1]) return 1`
// It may have landed already, if the answer to an earlier try was lost.
const REPLACE = `local held = redis.call('GET', KEYS[1]) or ''
if held ~= ARGV[2] and held ~= ARGV[1] then return 0 end ${SET}`
const IF_OURS = `if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end`
// A client that reconnects may send a command twice, so a lock that is ours already counts as taken.
const ACQUIRE = `redis.call('SET', KEYS[1], ARGV[1], 'NX', 'PX', ARGV[2]) ${IF_OURS} return 1`
const EXTEND = `${IF_OURS} return redis.call('PEXPIRE', KEYS[1], ARGV[2])`
const RELEASE = `${IF_OURS} return redis.call('DEL', KEYS[1])`

const between = (least: number, most: number): OptionRule => ({
  accepts: (value) => Number.isInteger(value) && (value as number) >= least && (value as number) <= most,
  expected: `a whole number of milliseconds from ${least} to ${most}`,
})
const RULES = { key: 'string', prefix: 'string', timeout: between(1, 60_000), lease: between(100, 20_000) } as const
const DEFAULTS = { prefix: 'shallot:', timeout: 2000, lease: 10_000 }

/**
 * Shares the tokens of `oauth2()` between processes, which then renew them one at a time. It puts credentials in Redis.
 *
 * @example
 * const token = oauth2({ tokenUrl, clientId, refreshToken, store: redisTokenStore(redis, { key: 'github' }) })
 */
export function redisTokenStore(client: RedisClient, options: RedisTokenStoreOptions): RedisTokenStore {
  checkClient('redisTokenStore', client)
  const { key, prefix, timeout, lease } = readOptions('redisTokenStore', options, RULES, DEFAULTS)
  if (!key) throw new InvalidRequestError('redisTokenStore() needs a `key` that names the session')
  const run = runnerOf(client, timeout)
  const tokensKey = `${prefix}oauth2:v1:tokens:${key}`
  // What each running task has seen. One that was frozen past its lease must not overwrite its successor's tokens.
  const turns = new Set<{ seen?: string }>()
  return {
    async load() {
      const askers = [...turns]
      const text = await run(GET, tokensKey)
      for (const turn of askers) turn.seen ??= String(text ?? '')
      return decode(text)
    },
    async save({ accessToken, refreshToken, expiresAt, idToken, scope, tokenType }) {
      const areText = [accessToken, refreshToken].every((token) => typeof (token ?? '') === 'string')
      if ((!accessToken && !refreshToken) || !areText || typeof (expiresAt ?? 0) !== 'number') {
        throw new InvalidRequestError(
          'redisTokenStore(): save() takes { accessToken, refreshToken, expiresAt }: two strings, and a time as Date.now() counts',
        )
      }
      const text = JSON.stringify({ version: VERSION, accessToken, refreshToken, expiresAt, idToken, scope, tokenType })
      const [turn] = turns
      const saved = turn?.seen === undefined ? run(SET, tokensKey, text) : run(REPLACE, tokensKey, text, turn.seen)
      if (Number(await saved) !== 1) {
        throw new Error('redisTokenStore(): other tokens were saved since the holder of the lock loaded them')
      }
      if (turn) turn.seen = text
    },
    lock: (task) =>
      holdLock(run, `${prefix}oauth2:v1:lock:${key}`, lease, async () => {
        const turn = {}
        turns.add(turn)
        try {
          return await task()
        } finally {
          turns.delete(turn)
        }
      }),
  }
}

function runnerOf(client: RedisClient, timeout: number): RunScript {
  let hasAnswered = false
  // Only the message is kept, since ioredis attaches the command, and so the tokens, to its errors.
  const fail = (reason: string): never => {
    throw new Error(`redisTokenStore(): ${reason}`)
  }
  return async (script, key, ...args) => {
    // From the client's offline queue, a save could land on top of newer tokens.
    if (hasAnswered && !isReady(client)) fail('the client is not connected')
    const reply = evaluate(client, script, key, args).then(
      (answer) => {
        hasAnswered = true
        return answer
      },
      // Redis quotes the arguments of a command that it does not know.
      (error) => fail(String(error?.message ?? error).replace(/, with args.*/s, '')),
    )
    return within(timeout, reply, () => fail(`Redis did not answer within ${timeout} ms`))
  }
}

/** What cannot be read is an error and not an empty store, or a renewal would overwrite it. */
function decode(text: unknown): Tokens | undefined {
  if (text === null || text === undefined) return undefined
  try {
    const { version, accessToken, refreshToken, expiresAt, ...optional } = JSON.parse(String(text))
    if (version === VERSION) return { accessToken, refreshToken, expiresAt, ...optional }
  } catch {
    // The parser's message quotes the text.
  }
  throw new Error(`redisTokenStore(): the stored tokens are corrupt, or not of version ${VERSION}`)
}

async function holdLock<Result>(
  run: RunScript,
  key: string,
  lease: number,
  task: () => Result | PromiseLike<Result>,
): Promise<Result> {
  const owner = crypto.randomUUID()
  const send = (script: string): Promise<unknown> => run(script, key, owner, String(lease))
  const giveUpAt = performance.now() + LONGEST_WAIT_MS
  let heartbeat: ReturnType<typeof setInterval> | undefined
  try {
    while (Number(await send(ACQUIRE)) !== 1) {
      if (performance.now() > giveUpAt)
        throw new Error(`redisTokenStore(): the lock was held for ${LONGEST_WAIT_MS} ms`)
      await new Promise((wake) => setTimeout(wake, POLL_MS * (0.5 + Math.random())))
    }
    heartbeat = setInterval(() => send(EXTEND).catch(() => {}), lease / 4)
    return await task()
  } finally {
    clearInterval(heartbeat)
    // Also after a late answer, which may have taken the lock. If this fails, the lease ends it.
    await send(RELEASE).catch(() => {})
  }
}
