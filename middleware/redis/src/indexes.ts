// An index is a sorted set of names, scored by when they expire, with a random generation. An entry notes the
// generation of each index that it is in, and counts only while all of them stand. So no step has to be atomic across
// keys: whether an index is dropped, evicted or damaged, its entries go with it.
import type { RunScript } from './client.js'

/**
 * The member whose score is the index's generation. That is negative, so it sorts first and is never pruned. The other
 * members are scored in Unix milliseconds.
 */
const GENERATION = '#generation'
/**
 * Bounds how long dropping one index can keep Redis and the caller busy. Any further entries become unreadable, and
 * stay until they expire.
 */
const MOST_RETURNED = 1000

// Only what adds to an index deletes a damaged one. A read-only Redis refuses any script that writes, and a full one
// lets a script go on writing once it has deleted something.
const IS_INDEX = `redis.call('TYPE', KEYS[1]).ok == 'zset'`

// Redis's clock is the only one that all processes share. A name's score rises with each addition, which tells `REMOVE`
// that it is in use again.
const ADD = `local ms, expected, isListing = tonumber(ARGV[1]), tonumber(ARGV[3]), ARGV[4] == '1'
local kind = redis.call('TYPE', KEYS[1]).ok
if kind ~= 'zset' and kind ~= 'none' then redis.call('DEL', KEYS[1]) end
if expected and tonumber(redis.call('ZSCORE', KEYS[1], '${GENERATION}')) ~= expected then return 0 end
local scores = {}
for i = 5, #ARGV do
  scores[i] = tonumber(redis.call('ZSCORE', KEYS[1], ARGV[i]))
  if expected and isListing and not scores[i] then return 0 end
end
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
redis.call('ZADD', KEYS[1], 'NX', ARGV[2], '${GENERATION}')
for i = 5, #ARGV do redis.call('ZADD', KEYS[1], math.max(now + ms, (scores[i] or 0) + 1), ARGV[i]) end
redis.call('ZREMRANGEBYSCORE', KEYS[1], 0, now - 1)
if not isListing then redis.call('ZREMRANGEBYRANK', KEYS[1], 1, -${MOST_RETURNED + 1}) end
if redis.call('PTTL', KEYS[1]) < ms then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
return redis.call('ZSCORE', KEYS[1], '${GENERATION}')`

const READ_GENERATION = `return ${IS_INDEX} and redis.call('ZSCORE', KEYS[1], '${GENERATION}')`

const DROP = `local names = ${IS_INDEX} and redis.call('ZRANGEBYSCORE', KEYS[1], 0, '+inf', 'LIMIT', 0, ${MOST_RETURNED}) or {}
redis.call('UNLINK', KEYS[1])
return names`

const SCAN = `return ${IS_INDEX} and redis.call('ZSCAN', KEYS[1], ARGV[1], 'COUNT', ${MOST_RETURNED}) or { '0', {} }`
const SAMPLE = `return ${IS_INDEX} and redis.call('ZRANDMEMBER', KEYS[1], ARGV[1], 'WITHSCORES') or {}`
// Unlike a read, this does not count as a use when Redis chooses what to evict.
const EXISTS = `return redis.call('EXISTS', KEYS[1])`
const REMOVE = `if not (${IS_INDEX}) then return end
for i = 1, #ARGV, 2 do
  if redis.call('ZSCORE', KEYS[1], ARGV[i]) == ARGV[i + 1] then redis.call('ZREM', KEYS[1], ARGV[i]) end
end`

interface Addition {
  readonly names: readonly string[]
  readonly ms: number
  /** Whether invalidation relies on the names. If not, they only help to free memory, and just so many are kept. */
  readonly isListing: boolean
  /** The generation that the index must still have. A listing must also still hold the names. */
  readonly expected?: number | undefined
}

/** Keeps `names` in the index for at least `ms`, and gives the generation, or 0 if it is not as expected. */
export async function addTo(run: RunScript, index: string, addition: Addition): Promise<number> {
  const { names, ms, isListing, expected = '' } = addition
  const fresh = -1 - Math.floor(Math.random() * 2 ** 48)
  return Number(await run(ADD, index, ...[ms, fresh, expected, Number(isListing)].map(String), ...names))
}

/** 0 if there is no such index. */
export async function generationOf(run: RunScript, index: string): Promise<number> {
  return Number(await run(READ_GENERATION, index))
}

/** Deletes the index, and gives the first of its names. */
export async function dropIndex(run: RunScript, index: string): Promise<string[]> {
  return ((await run(DROP, index)) as unknown[]).map(String)
}

/** Of `count` names picked at random, removes those whose own key is gone, and says how many that was. */
export async function sweep(
  run: RunScript,
  index: string,
  count: number,
  keyOf: (name: string) => string,
): Promise<number> {
  const sample = ((await run(SAMPLE, index, String(count))) as unknown[]).map(String)
  const gone = await Promise.all(
    sample.map(async (name, at) => {
      const isGone = at % 2 === 0 && name !== GENERATION && Number(await run(EXISTS, keyOf(name))) === 0
      return isGone ? sample.slice(at, at + 2) : []
    }),
  )
  const namesAndScores = gone.flat()
  if (namesAndScores.length > 0) await run(REMOVE, index, ...namesAndScores)
  return namesAndScores.length / 2
}

export async function namesIn(run: RunScript, index: string): Promise<string[]> {
  const names: string[] = []
  let cursor = '0'
  do {
    const [next, namesAndScores] = (await run(SCAN, index, cursor)) as [unknown, unknown[]]
    for (let at = 0; at < namesAndScores.length; at += 2) names.push(String(namesAndScores[at]))
    cursor = String(next)
  } while (cursor !== '0')
  return names.filter((name) => name !== GENERATION)
}
