import type { Context } from 'shallot-http'
import type { CacheStore } from './store.js'

const warnedStores = new WeakSet<CacheStore>()

const isUnnamed = (way: unknown): boolean =>
  Boolean(way) && typeof (way as { identity?: unknown }).identity !== 'string'

/** Warns once for each store if the call's keys are random, as they are when its way out has no `identity`. */
export function warnIfUnnamed({ options: { transport, fetchOptions } }: Context, store: CacheStore): void {
  const culprit = isUnnamed(transport) ? 'transport' : isUnnamed(fetchOptions?.dispatcher) && 'dispatcher'
  if (!culprit || warnedStores.has(store)) return
  warnedStores.add(store)
  const cause =
    culprit === 'transport'
      ? 'the transport has no `identity`. One has none if it is your own, or has a `dispatcher`, `fetch`, `lookup`, ' +
        '`destinations` or an object in `tls`'
      : '`fetchOptions.dispatcher` has no `identity`'
  console.warn(
    `shallot-http: no other run or process will find what cache() puts in its \`store\`, since ${cause}. Name it with ` +
      `\`Object.assign(${culprit}, { identity: 'a name' })\`, and share a name only between those that get the same answers.`,
  )
}
