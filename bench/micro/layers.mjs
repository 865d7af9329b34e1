import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { allSix, answering, checkHit, checkSent, clientWith, distinctGets, FRESH, factories } from './clients.mjs'
import { microseconds, minus, times } from './figures.mjs'
import { oneByOne, takeTurns } from './turns.mjs'

const CALLS = 20

/** What each main middleware adds to a bare client, alone and together, and what a cache hit costs. */
export async function measureLayers(plan) {
  const subjects = {}
  for (const [name, factory] of Object.entries(factories)) subjects[name] = uncached([factory()])
  subjects['all six'] = uncached(allSix())
  subjects['a hit, cache alone'] = await cached([factories.cache()])
  subjects['a hit, all six'] = await cached(allSix())
  return besideBare(subjects, plan)
}

/** The same for the middleware that `file`'s default export makes. */
export async function measureFile(file, plan) {
  const { default: factory } = await import(pathToFileURL(resolve(file)).href)
  const rule = `The default export of ${file} must be a function that takes no arguments and returns a middleware`
  if (typeof factory !== 'function') throw new Error(`${rule}, not ${typeof factory}`)
  let layer
  try {
    layer = await factory()
  } catch (cause) {
    throw new Error(`${rule}, but it threw: ${cause?.message ?? cause}`, { cause })
  }
  if (typeof layer !== 'function') throw new Error(`${rule}, but it returned ${typeof layer}`)

  // Somebody's own layer may reshape the body or answer by itself, so only the status is known.
  const check = ({ ok, status }) => {
    if (!ok) throw new Error(`Expected a successful response through ${file}, got ${status}`)
  }
  return besideBare({ [layer.name || file]: uncached([layer], check) }, plan)
}

function uncached(layers, check = checkSent) {
  return oneByOne(CALLS, distinctGets(clientWith(layers)), check)
}

async function cached(layers) {
  const client = clientWith(layers, answering(FRESH))
  const call = () => client.get('/stored')
  checkSent(await call())
  return oneByOne(CALLS, call, checkHit)
}

async function besideBare(subjects, plan) {
  const series = await takeTurns({ 'bare client': uncached([]), ...subjects }, plan)
  const bare = series['bare client']
  const rows = [['', 'per call', 'over bare', 'ratio']]
  for (const [name, costs] of Object.entries(series)) {
    rows.push([name, microseconds(costs), microseconds(minus(costs, bare)), times(costs, bare)])
  }
  return { tables: [{ title: 'Middleware, µs per GET with an in-process transport', rows }], targets: [] }
}
