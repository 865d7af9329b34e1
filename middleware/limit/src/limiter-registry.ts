import type { Context, StatusRow } from 'shallot-http'
import { showKey } from 'shallot-http/kit'
import { Limiter } from './limiter.js'
import type { Settings } from './options.js'
import { SharedRate } from './store.js'

/** How many limiters are kept for their recent requests alone, with no call in flight or waiting. */
const MAX_IDLE_LIMITERS = 10_000
const FIRST_SWEEP = 64

/** One limiter for each key. Old ones are dropped as new ones come, so no timer is needed. */
export class LimiterRegistry {
  readonly #byKey = new Map<string, Limiter>()
  readonly #settings: Settings
  readonly #shared: SharedRate | undefined
  #sweepAt = FIRST_SWEEP

  constructor(settings: Settings) {
    const { store, rate } = settings
    this.#settings = settings
    this.#shared = store && rate && new SharedRate(store, rate)
  }

  /** Use the limiter at once: one that is idle may be dropped. */
  of(key: string, ctx: Context): Limiter {
    let limiter = this.#byKey.get(key)
    if (limiter) return limiter
    if (this.#byKey.size >= this.#sweepAt) this.#sweep()
    limiter = new Limiter(key, showKey(key, ctx), this.#settings, this.#shared)
    this.#byKey.set(key, limiter)
    return limiter
  }

  /** The longest queue comes first. */
  status(): StatusRow[] {
    const rows = Array.from(this.#byKey.values(), (limiter) => limiter.status())
    return rows.sort((one, other) => other.waiting - one.waiting || other.running - one.running)
  }

  #sweep(): void {
    const now = performance.now()
    const idle: { key: string; neededUntil: number }[] = []
    for (const [key, { neededUntil }] of this.#byKey) {
      if (neededUntil <= now) this.#byKey.delete(key)
      else if (neededUntil < Infinity) idle.push({ key, neededUntil })
    }
    idle.sort((a, b) => b.neededUntil - a.neededUntil)
    for (const { key } of idle.slice(MAX_IDLE_LIMITERS)) this.#byKey.delete(key)
    this.#sweepAt = Math.max(FIRST_SWEEP, this.#byKey.size * 2)
  }
}
