import type { StatusRow } from 'shallot-http'
import { BoundedMap } from 'shallot-http/kit'

const MOST_OWNERS = 10_000

/** How many writes each owner had when this process last looked. `status` cannot wait for the store. */
export class Backlog {
  readonly #byOwner = new BoundedMap<string, number>(MOST_OWNERS)
  #isKnown = false

  set(owner: string, total: number): void {
    this.#isKnown = true
    if (total > 0) this.#byOwner.set(owner, total)
    else this.#byOwner.delete(owner)
  }

  add(owner: string, count: number): void {
    this.set(owner, (this.#byOwner.get(owner) ?? 0) + count)
  }

  /** No row before the first look, since the store may hold writes from an earlier run. */
  status(): StatusRow[] {
    const queued = [...this.#byOwner.values()].reduce((sum, total) => sum + total, 0)
    return this.#isKnown ? [{ queued, owners: this.#byOwner.size }] : []
  }
}
