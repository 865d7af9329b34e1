import { createClient } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { cache } from 'shallot-http/cache'
import { circuitBreaker } from 'shallot-http/circuit-breaker'
import { dedupe } from 'shallot-http/dedupe'
import { retry } from 'shallot-http/retry'
import { retryAfter } from 'shallot-http/retry-after'
import { expect, vi } from 'vitest'

const factories = { auth, cache, dedupe, retry, retryAfter, circuitBreaker }
const quick = { auth: { token: 'token' }, retry: { baseDelay: 1, maxDelay: 4 } }
const BATCH = 24

export const RECOMMENDED = Object.keys(factories)
export const ORDERS = permutations(RECOMMENDED)

function permutations(names) {
  if (names.length === 0) return [[]]
  return names.flatMap((first) => permutations(names.filter((name) => name !== first)).map((rest) => [first, ...rest]))
}

/** A client with the six in `order`, on their defaults but for a tiny backoff. `options` holds each one's by its name. */
export function stack(order, clientOptions, options = {}) {
  const client = createClient(clientOptions)
  for (const name of order) client.use(factories[name]({ ...quick[name], ...options[name] }))
  return client
}

export function isOutside(order, outer, ...inner) {
  return inner.every((name) => order.indexOf(outer) < order.indexOf(name))
}

/** Runs `check` for all 720 orders, none of which may fail or warn. A failure says which positions it depends on. */
export async function inEveryOrder(check) {
  const warnings = [vi.spyOn(console, 'warn'), vi.spyOn(process, 'emitWarning')]
  const failures = new Map()
  for (let start = 0; start < ORDERS.length; start += BATCH) {
    const batch = ORDERS.slice(start, start + BATCH)
    await Promise.all(batch.map((order, n) => check(order, start + n).catch((error) => failures.set(order, error))))
  }
  if (failures.size > 0) {
    const [[order, cause]] = failures
    const pairs = RECOMMENDED.flatMap((outer) => RECOMMENDED.map((inner) => [outer, inner]))
      .filter((pair) => [...failures.keys()].every((failed) => isOutside(failed, ...pair)))
      .map((pair) => pair.join(' outside '))
    throw new Error(`${failures.size} orders fail (all have: ${pairs.join(', ')}). The first is ${order}`, { cause })
  }
  expect(warnings.flatMap((spy) => spy.mock.calls)).toEqual([])
}

export function times(count, call) {
  return Promise.all(Array.from({ length: count }, (_, n) => call(n)))
}
