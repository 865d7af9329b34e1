import { within } from './time.js'

// In milliseconds: the longest that a call waits for the store, and how long the store is left alone after a fault.
const PATIENCE = 250
const REST = 1000

/**
 * Keeps the faults of a shared store away from calls. One that fails or takes over 250 ms is left alone for a second,
 * and is trusted again when it answers a probe that no call waits for.
 *
 * @example
 * const count = guard.isUsable(read) ? await guard.run(read, ctx.deadline) : undefined
 */
export class StoreGuard {
  #restsUntil: number | undefined

  /** Whether the store has failed or been late, and has not answered in time since. */
  get isInDoubt(): boolean {
    return this.#restsUntil !== undefined
  }

  /** Whether to ask the store now. If not, and it has had its rest, `probe` is run in the background. */
  isUsable(probe: () => Promise<unknown>): boolean {
    if (this.#restsUntil === undefined) return true
    if (performance.now() < this.#restsUntil) return false
    this.#rest()
    void this.run(probe, 0)
    return false
  }

  /** What `work` gives, or `undefined` if it fails or is late. It takes half of the time until `deadline` at most. */
  run<Result>(work: () => Promise<Result>, deadline: number = Infinity): Promise<Result | undefined> {
    const startedAt = performance.now()
    let isLate = false
    const ask = async (): Promise<Result> => {
      const result = await work()
      // A store that was only too slow for a hurried call is trusted again as soon as it answers.
      if (!isLate || performance.now() - startedAt < PATIENCE) this.#restsUntil = undefined
      return result
    }
    return within(Math.min(PATIENCE, (deadline - Date.now()) / 2), ask().catch(this.#rest), () => {
      isLate = true
      return this.#rest()
    })
  }

  readonly #rest = (): undefined => {
    this.#restsUntil = performance.now() + REST
  }
}
