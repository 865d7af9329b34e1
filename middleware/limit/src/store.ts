import { digest } from 'shallot-http'
import { StoreGuard } from 'shallot-http/kit'
import type { Rate } from './window.js'

/** A store's answer to a request for some of the rate. */
export interface RateGrant {
  /** How many requests may leave now, from 0 to `wanted`. */
  granted: number
  /** If that is fewer than `wanted`: milliseconds until there is room for another. Otherwise 0. */
  wait: number
}

/** Shares a rate between processes. Times are durations, so the machines' clocks need not agree. */
export interface RateStore {
  /**
   * In one atomic step, counts as many of `wanted` requests as keep `key` (a SHA-256 hash in hex) within `calls` in any
   * `per` milliseconds. `wanted` is 0 in a health check. `undefined` or an error means that the store is down.
   */
  takeRate(key: string, request: Rate & { wanted: number }): RateGrant | undefined | Promise<RateGrant | undefined>
}

/** Part of every key, so that a change of meaning cannot misread what a store already holds. */
const VERSION = 1

/** The rate as the store counts it. Keeps the store's faults away from calls. */
export class SharedRate {
  readonly #store: RateStore
  readonly #rate: Rate
  readonly #guard = new StoreGuard()

  constructor(store: RateStore, rate: Rate) {
    this.#store = store
    this.#rate = rate
  }

  get isInDoubt(): boolean {
    return this.#guard.isInDoubt
  }

  /** Whether to ask the store. If not, this may start a health check, which no call waits for. */
  isUsable(name: string): boolean {
    return this.#guard.isUsable(() => this.#ask(name, 0))
  }

  /** Never rejects. Gives `undefined` if the store failed or was late. */
  take(name: string, wanted: number): Promise<RateGrant | undefined> {
    return this.#guard.run(() => this.#ask(name, wanted))
  }

  async #ask(name: string, wanted: number): Promise<RateGrant> {
    const { calls, per } = this.#rate
    const grant = await this.#store.takeRate(digest(`rate ${VERSION} ${calls} ${per} ${name}`), { calls, per, wanted })
    if (grant && Number.isInteger(grant.granted) && grant.granted >= 0) {
      if (grant.granted >= wanted) return { granted: wanted, wait: 0 }
      // A wait of 0 would have the store asked in a tight loop.
      if (grant.wait >= 0) return { granted: grant.granted, wait: Math.max(1, Math.min(grant.wait, per)) }
    }
    throw new Error('limit(): the `store` gave no grant')
  }
}
