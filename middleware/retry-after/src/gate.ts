import type { Context } from 'shallot-http'
import type { Keys } from './keys.js'
import { Pauses } from './pauses.js'
import { type Demand, type PauseStatus, spread } from './policy.js'
import { type PauseStore, StoreGuard } from './store.js'

/** A time, by `performance.now()`, before which a call must not be sent. */
export interface Hold {
  readonly status: PauseStatus
  readonly until: number
}

const STATUSES = [429, 503] as const
const NO_HOLD: Hold = { status: 429, until: 0 }

/** Where calls wait while a pause lasts. */
export class Gate {
  readonly #pauses: Pauses
  readonly #longestHold: number
  readonly #store: StoreGuard | undefined

  constructor(longestHold: number, store: PauseStore | undefined) {
    this.#pauses = new Pauses(longestHold)
    this.#longestHold = longestHold
    this.#store = store && new StoreGuard(store)
  }

  /** Whether any call may pass without a look at its keys. */
  isOpen(): boolean {
    return !this.#store && this.#pauses.isIdle()
  }

  /** Starts or lengthens a pause, here and in the store. */
  async pause(ctx: Context, keys: Keys, { status, ms }: Demand): Promise<void> {
    const held = Math.ceil(Math.min(ms, this.#longestHold))
    if (held === 0) return
    this.#pauses.extend(keys[status], ms, performance.now())
    await this.#store?.run(ctx.deadline, async (store) => store.extendPause(keys[status], held))
  }

  /** Waits until the call may be sent. As soon as it is clear that the call cannot wait, gives the time left instead. */
  async wait(ctx: Context, keys: Keys, maxWait: number, own: Hold = NO_HOLD): Promise<Demand | undefined> {
    let hold = own
    let latest: number | undefined
    // Each round looks again, since the pause may have grown, and a timer can fire short.
    for (;;) {
      if (this.#store) await this.#store.run(ctx.deadline, (store) => this.#copyFrom(store, keys))
      const now = performance.now()
      for (const status of STATUSES) {
        const until = this.#pauses.endOf(keys[status], now)
        if (until > hold.until) hold = { status, until }
      }
      const left = hold.until - now
      if (left <= 0) return undefined

      latest ??= now + maxWait
      const beforeDeadline = ctx.deadline - Date.now() - left
      if (hold.until > latest || beforeDeadline <= 1) return { status: hold.status, ms: left }
      const spare = Math.min(latest - hold.until, beforeDeadline)
      await ctx.sleep(Math.ceil(left + spread(left, spare, Math.random())))
    }
  }

  /** The local copy keeps a pause in force if the store then fails. */
  #copyFrom(store: PauseStore, keys: Keys): Promise<unknown> {
    return Promise.all(
      STATUSES.map(async (status) => {
        const left = Number(await store.getPause(keys[status]))
        if (left > 0 && left < Infinity) this.#pauses.extend(keys[status], left, performance.now())
      }),
    )
  }
}
