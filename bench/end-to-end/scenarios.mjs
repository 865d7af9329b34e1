import { areSameRecords, records } from './bodies.mjs'

const CACHED_URLS = 100

// A warm-up ends at its count or its time, whichever comes first. `atLeast` keeps a busy machine from
// leaving the code cold in the scenarios with targets.
// The compiler's threads count toward a process's CPU, and are still at work after 20,000 requests.
const THOROUGH = { rounds: 31, turnMs: 110, warmup: { requests: 80_000, ms: 8000, atLeast: 6000 } }
const BRIEF = { rounds: 5, turnMs: 80, warmup: { requests: 8000, ms: 1200 } }

/** Each `prepare` takes a client's `{ get, post }`, and gives how to send the nth request and how to check its body. */
export const scenarios = {
  get: {
    title: 'GET of 1 kB of JSON, distinct URLs, no-store, 50 in flight',
    inFlight: 50,
    plan: THOROUGH,
    prepare: distinctGets,
  },
  hit: {
    title: `Cache hits on ${CACHED_URLS} URLs, 1 kB of JSON, 50 in flight`,
    inFlight: 50,
    needsCache: true,
    plan: { ...THOROUGH, turnMs: 80 },
    prepare: cacheHits,
  },
  post: { title: 'POST of 1 kB of JSON, 1 kB back, 50 in flight', inFlight: 50, plan: BRIEF, prepare: posts },
  gzip: {
    title: 'GET of 10 kB of JSON, gzipped, 50 in flight',
    inFlight: 50,
    isGzipped: true,
    plan: BRIEF,
    prepare: fixedBody('gzip', 'medium'),
  },
  large: {
    title: 'GET of 1 MB of JSON, 4 in flight',
    inFlight: 4,
    plan: { rounds: 5, turnMs: 100, warmup: { requests: 300, ms: 500 } },
    prepare: fixedBody('large', 'large'),
  },
  serial: { title: 'GET of 1 kB of JSON, one at a time', inFlight: 1, plan: BRIEF, prepare: distinctGets },
  cold: {
    title: 'Cold start: import, make a client, and GET 1 kB of JSON',
    inFlight: 1,
    isCold: true,
    plan: { rounds: 5 },
    prepare: distinctGets,
  },
}

function check(isRight, path) {
  if (!isRight) throw new Error(`wrong body for ${path}`)
}

function distinctGets({ get }) {
  const items = records.small()
  return {
    path: (n) => `/get/${n}`,
    send: get,
    check: (data, path) => check(data?.path === path && areSameRecords(data.items, items), path),
  }
}

function posts({ post }) {
  const items = records.small()
  const body = { items }
  const length = String(JSON.stringify(body).length)
  return {
    path: (n) => `/post/${n}`,
    send: (path) => post(path, body),
    check: (data, path) =>
      check(data?.path === path && data.received === length && areSameRecords(data.items, items), path),
  }
}

function fixedBody(route, size) {
  return ({ get }) => {
    const items = records[size]()
    return {
      path: (n) => `/${route}/${n}`,
      send: get,
      check: (data, path) => check(areSameRecords(data?.items, items), path),
    }
  }
}

/** The server stamps each answer with a new id, so a body that has the first one's id made no trip. */
async function cacheHits(client) {
  const gets = distinctGets(client)
  const paths = Array.from({ length: CACHED_URLS }, (_, n) => `/hit/${n}`)
  const firstTrips = new Map()
  for (const path of paths) firstTrips.set(path, (await client.get(path)).trip)
  if (new Set(firstTrips.values()).size < CACHED_URLS) throw new Error('the server did not give each answer its own id')
  return {
    path: (n) => paths[n % CACHED_URLS],
    send: client.get,
    check(data, path) {
      gets.check(data, path)
      if (data.trip !== firstTrips.get(path)) throw new Error(`${path} was not a cache hit`)
    },
  }
}
