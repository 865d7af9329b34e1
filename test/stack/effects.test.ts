import { setTimeout as sleep } from 'node:timers/promises'
import fc from 'fast-check'
import { createClient, ShallotError } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { balance } from 'shallot-http/balance'
import { cache } from 'shallot-http/cache'
import { circuitBreaker } from 'shallot-http/circuit-breaker'
import { cookies } from 'shallot-http/cookies'
import { dedupe } from 'shallot-http/dedupe'
import { hedge } from 'shallot-http/hedge'
import { limit } from 'shallot-http/limit'
import { logger } from 'shallot-http/logger'
import { offline } from 'shallot-http/offline'
import { retry } from 'shallot-http/retry'
import { retryAfter } from 'shallot-http/retry-after'
import { telemetry } from 'shallot-http/telemetry'
import { transform } from 'shallot-http/transform'
import { CookieJar } from 'tough-cookie'
import { expect, test } from 'vitest'
import { transports } from '../support/transports.js'
import { holdNextRead, REDIRECTS, serveEffects } from './effects-server.js'
import { racing, resending, signing } from './foreign-layers.js'

const RUNS = 300
const SLOW = 120_000
/** Only a write meets a stall, so a read need not be cut short on a busy machine. */
const PATIENT = { attemptTimeout: 10_000 }

/** One for all scenarios, since a new one has the budget for only one second request. */
const eagerHedge = hedge({ after: 0 })

const factories = {
  auth: () => auth({ token: 'token', refresh: async (rejected) => `${rejected}+` }),
  cache: () => cache(),
  dedupe: () => dedupe(),
  retry: () => retry({ baseDelay: 1, maxDelay: 4 }),
  retryAfter: () => retryAfter(),
  circuitBreaker: () => circuitBreaker(),
  hedge: () => eagerHedge,
  balance: (_client, origins) => balance({ origins }),
  limit: () => limit({ concurrency: 2 }),
  logger: () => logger({ log() {} }),
  telemetry: () => telemetry(),
  transform: () => transform({ keys: 'snake_case' }),
  cookies: () => cookies(new CookieJar()),
  racing: () => racing,
  resending: () => resending,
  signing: () => signing,
  offline: (client) => offline({ store: memoryStore(), client: () => client }),
}
const NAMES = Object.keys(factories)
const KEYLESS = NAMES.filter((name) => name !== 'offline')

const acts = fc.constantFrom(true, true, true, false)
const aRedirect = fc.record({
  answer: fc.constantFrom(...REDIRECTS),
  acts,
  deadEnd: fc.constantFrom(false, false, false, false, false, true),
})
// Half are refusals, since those are what a write with no key is sent again for.
const anEnding = fc.record({
  answer: fc.oneof(fc.constantFrom(429, 401), fc.constantFrom(200, 404, 500, 502, 503, 504, 'reset', 'stall', 'abort')),
  acts,
})
const aTrip = fc.tuple(fc.array(aRedirect, { maxLength: 2 }), anEnding).map((steps) => steps.flat())
// offline() gives every write a key, which hides a second send, so most stacks go without it.
const anOrder = fc.oneof(
  { withCrossShrink: true },
  fc.shuffledSubarray(NAMES),
  fc.shuffledSubarray(KEYLESS, { minLength: KEYLESS.length }),
  fc.shuffledSubarray(KEYLESS, { minLength: 6 }),
  fc.shuffledSubarray(NAMES, { minLength: NAMES.length }),
)
const aScenario = fc.record({
  order: anOrder,
  transport: fc.constantFrom(...transports.map(({ name }) => name)),
  method: fc.constantFrom('POST', 'PATCH'),
  script: fc.array(aTrip, { maxLength: 4 }).map((trips) => trips.flat()),
  refusedTrips: fc.oneof({ withCrossShrink: true }, fc.constant([]), fc.subarray([1, 2, 3])),
  abortAfter: fc.oneof({ withCrossShrink: true }, { weight: 5, arbitrary: fc.constant('never') }, fc.nat(8)),
  olderRead: fc.constantFrom('none', 'none', 'ends before the read', 'ends during the read'),
})

function memoryStore() {
  const records = new Map()
  let last = Promise.resolve()
  return {
    list: async () => [...records.values()],
    put: async (record) => void records.set(record.id, record),
    remove: async (id) => void records.delete(id),
    exclusive(task) {
      last = last.then(task, task)
      return last
    },
  }
}

/** The innermost layer. It sends the write's numbered trips to a closed port, as if the server were restarting. */
function refusing(numbers, nowhere) {
  let trips = 0
  function refuse(ctx, next) {
    if (ctx.request.method === 'GET' || !numbers.includes(++trips)) return next()
    const fork = ctx.fork()
    fork.request.url = new URL(ctx.request.url.pathname, nowhere)
    return next(fork)
  }
  return Object.assign(refuse, { identity: () => undefined })
}

/** Fills the cache, makes one write, reads, and replays what was queued. Gives the item and what each read saw. */
async function play(
  { url, replica, nowhere, addItem },
  transport,
  { order, method, script, refusedTrips, abortAfter, olderRead },
) {
  const controller = new AbortController()
  const item = addItem(script, () => controller.abort())
  const api = createClient({ baseUrl: url, transport, attemptTimeout: 60 })
  const layers = Object.fromEntries(order.map((name) => [name, factories[name](api, [url, replica])]))
  for (const layer of [...Object.values(layers), refusing(refusedTrips, nowhere)]) api.use(layer)

  const reads = []
  async function read() {
    // Taken before the read starts: a write that was given up on and arrives later is not one that the read follows.
    const due = item.effects
    reads.push({ due, seen: (await api.get(item.path, PATIENT)).data.effects })
  }

  await api.get(item.path, PATIENT)
  const wasCached = layers.cache && (await api.get(item.path, PATIENT)).meta.cache === 'hit'
  let older
  let endOlder
  if (olderRead !== 'none') {
    const held = holdNextRead(item)
    older = api.get(item.path, layers.cache ? { ...PATIENT, cache: 'reload' } : PATIENT)
    endOlder = await held
  }

  const timer = abortAfter === 'never' ? undefined : setTimeout(() => controller.abort(), abortAfter)
  await api.request(item.path, { method, body: { unitPrice: 5 }, signal: controller.signal }).catch((error) => {
    if (error !== controller.signal.reason) expect(error).toBeInstanceOf(ShallotError)
  })
  clearTimeout(timer)

  if (olderRead === 'ends before the read') await Promise.all([endOlder(), older])
  await Promise.all([read(), older, olderRead === 'ends during the read' && sleep(3).then(endOlder)])
  const replayed = (await layers.offline?.flush())?.sent.length > 0
  if (replayed) await read()
  return { item, reads, wasCached, replayed, aborted: controller.signal.aborted }
}

/** Runs `check` on what came of each scenario, and makes sure that the scenarios reached what they are meant to. */
async function inEveryScenario(check) {
  const server = await serveEffects()
  const byName = Object.fromEntries(transports.map(({ name, transport }) => [name, transport()]))
  const tally = {}
  const property = fc.asyncProperty(aScenario, async (scenario) => {
    const { item, reads, wasCached, replayed, aborted } = await play(server, byName[scenario.transport], scenario)
    // A layer that shares responses after balance() takes each replica for a server of its own.
    const inner = scenario.order.includes('balance') ? scenario.order.slice(scenario.order.indexOf('balance')) : []
    const isOneOrigin = !inner.includes('cache') && !inner.includes('dedupe')
    check({ effects: item.effects, reads: isOneOrigin ? reads : [], story: item.log.join('; ') })
    const acted = item.effects > 0
    const reached = {
      'an effect with no key': acted && item.keys.size === 0,
      'an effect with no key, in a write that was re-sent': acted && item.keys.size === 0 && item.trips > 1,
      'an effect before a redirect': item.log.some((line) => line.includes('acts, 30')),
      'an effect in an aborted write': acted && aborted,
      'a read after an effect on a cached item': wasCached && reads[0].due > 0,
      'a read after an effect, with an older one in flight': scenario.olderRead !== 'none' && reads[0].due > 0,
      'an effect in a write that balance() could move': acted && item.trips > 1 && inner.length > 0,
      'a replay from the queue': replayed,
    }
    for (const [name, isReached] of Object.entries(reached)) tally[name] = (tally[name] ?? 0) + (isReached ? 1 : 0)
  })
  await fc.assert(property, { numRuns: RUNS })
  for (const [name, count] of Object.entries(tally)) expect(count, name).toBeGreaterThanOrEqual(3)
}

test(
  'whatever the layers and the faults, a write takes effect at most once, and a later read is never older than it',
  () =>
    inEveryScenario(({ effects, reads, story }) => {
      expect(effects, `effects of: ${story}`).toBeLessThanOrEqual(1)
      for (const { seen, due } of reads) expect(seen, `a read after: ${story}`).toBeGreaterThanOrEqual(due)
    }),
  SLOW,
)
