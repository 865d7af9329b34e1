import { Lane } from './lane.js'
import type { Settings } from './options.js'
import { SharedRate } from './store.js'

/** How many lanes are kept for their recent requests alone, with no call in flight or waiting. */
const MOST_IDLE_LANES = 10_000
const FIRST_SWEEP = 64

/** One lane for each key. Old ones are dropped as new ones come, so no timer is needed. */
export class Lanes {
  readonly #byKey = new Map<string, Lane>()
  readonly #settings: Settings
  readonly #shared: SharedRate | undefined
  #sweepAt = FIRST_SWEEP

  constructor(settings: Settings) {
    const { store, rate } = settings
    this.#settings = settings
    this.#shared = store && rate && new SharedRate(store, rate)
  }

  /** Use the lane at once: one that is idle may be dropped. */
  of(key: string): Lane {
    let lane = this.#byKey.get(key)
    if (lane) return lane
    if (this.#byKey.size >= this.#sweepAt) this.#sweep()
    lane = new Lane(key, this.#settings, this.#shared)
    this.#byKey.set(key, lane)
    return lane
  }

  #sweep(): void {
    const now = performance.now()
    const idle: { key: string; neededUntil: number }[] = []
    for (const [key, { neededUntil }] of this.#byKey) {
      if (neededUntil <= now) this.#byKey.delete(key)
      else if (neededUntil < Infinity) idle.push({ key, neededUntil })
    }
    idle.sort((a, b) => b.neededUntil - a.neededUntil)
    for (const { key } of idle.slice(MOST_IDLE_LANES)) this.#byKey.delete(key)
    this.#sweepAt = Math.max(FIRST_SWEEP, this.#byKey.size * 2)
  }
}
