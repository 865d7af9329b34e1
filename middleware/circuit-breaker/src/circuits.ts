import type { Settings } from './options.js'
import { OriginCircuits } from './origin.js'

const MOST_KEYS = 1000

/** The circuits for `key`, made on first use. The oldest that are closed make room, or else the oldest of all. */
export function circuitsOf(byKey: Map<string, OriginCircuits>, key: string, settings: Settings): OriginCircuits {
  const known = byKey.get(key)
  if (known) return known
  if (byKey.size >= MOST_KEYS) {
    const all = [...byKey.values()]
    const dropped = all.find(({ isClosed }) => isClosed) ?? (all[0] as OriginCircuits)
    byKey.delete(dropped.key)
    dropped.shutdown()
  }
  const circuits = new OriginCircuits(key, settings)
  byKey.set(key, circuits)
  return circuits
}
