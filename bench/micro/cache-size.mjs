import { answering, checkHit, checkSent, clientWith, distinctGets, FRESH, factories, NO_STORE } from './clients.mjs'
import { microseconds, times } from './figures.mjs'
import { oneByOne, takeTurns } from './turns.mjs'

const FEW = 100
const MANY = 10_000

/** A hit and a miss in a small and a large cache. A miss is not stored, so that the sizes stay as they are. */
export async function measureCacheSize(plan) {
  const clients = { few: await filled(FEW), many: await filled(MANY) }
  const cases = {
    'a hit, each entry in turn': [hits(clients.few, FEW), hits(clients.many, MANY)],
    'a miss, not stored': [misses(clients.few), misses(clients.many)],
  }
  const rows = [['', '100', '10,000', 'ratio']]
  for (const [name, subjects] of Object.entries(cases)) {
    const { few, many } = await takeTurns({ few: subjects[0], many: subjects[1] }, plan)
    rows.push([name, microseconds(few), microseconds(many), times(many, few)])
  }
  return { tables: [{ title: 'Scaling with cache entries, µs per call', rows }], targets: [] }
}

async function filled(entries) {
  const [fresh, noStore] = [answering(FRESH), answering(NO_STORE)]
  const client = clientWith([factories.cache()], (ctx) => (ctx.request.href.includes('/stored/') ? fresh() : noStore()))
  for (let index = 0; index < entries; index++) checkSent(await client.get(`/stored/${index}`))
  return client
}

function hits(client, entries) {
  let count = 0
  return oneByOne(20, () => client.get(`/stored/${count++ % entries}`), checkHit)
}

const misses = (client) => oneByOne(20, distinctGets(client), checkSent)
