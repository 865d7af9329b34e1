import { type Context, digest } from 'shallot-http'
import { within } from 'shallot-http/kit'
import { headersOf } from './entry.js'
import { concealLabel } from './labels.js'
import { STORE_TIMEOUT_MS } from './patience.js'
import {
  type CacheBackend,
  type CacheEntry,
  type CacheStore,
  type EntryOptions,
  isEntry,
  type StepListener,
} from './store.js'

const COOLDOWN_MS = 5000
/** For each step of `clear()` or `invalidate(RegExp)`, which have more to do and hold up no call. */
const BULK_TIMEOUT_MS = 10_000
const BULK_LABELS = 1000

/** A user's store: it gets no secret, what it returns is checked, and it cannot fail or hang a call. */
export class ExternalBackend implements CacheBackend {
  readonly reserve: CacheBackend['reserve']
  readonly #store: CacheStore
  readonly #storing = new Set<Promise<void>>()
  #cooldownUntil = 0

  constructor(store: CacheStore) {
    this.#store = store
    if (typeof store.reserveEntry !== 'function') return
    this.reserve = ({ labels, keepFor }) =>
      this.#attempt(async () => store.reserveEntry?.({ labels: labels.map(concealLabel), keepFor }))
  }

  get(key: string, ctx: Pick<Context, 'note'>): Promise<CacheEntry | undefined> {
    return this.#attempt(
      async () => {
        const entry = await this.#store.getEntry(digest(key))
        if (!isEntry(entry)) return undefined
        // Corrupt headers throw here, where that makes a miss.
        if (!('vary' in entry)) headersOf(entry)
        return entry
      },
      (fault) => fault && ctx.note(`could not look for a response: ${fault}`),
    )
  }

  set(
    key: string,
    entry: CacheEntry,
    { labels, keepFor, reservation }: EntryOptions,
    onEnd?: StepListener,
  ): Promise<void> | undefined {
    if (this.reserve && reservation === undefined) {
      onEnd?.('the store failed or was late before the request left')
      return undefined
    }
    const filing = { labels: labels.map(concealLabel), keepFor, ...(this.reserve && { reservation }) }
    const storing = this.#attempt(async () => {
      await this.#store.setEntry(digest(key), entry, filing)
    }, onEnd).then(() => void this.#storing.delete(storing))
    this.#storing.add(storing)
    return storing
  }

  drop(labels: readonly string[]): Promise<void> {
    // Reservations already void the entries on their way. To wait for them would let the write's call end first.
    const turn = this.reserve ? Promise.resolve() : this.#stored()
    return this.#inTime(turn.then(async () => void (await this.#store.dropEntries(labels.map(concealLabel)))))
  }

  async dropWhere(matches: (label: string) => boolean): Promise<void> {
    await this.#stored()
    const labels = [...(await this.#inTime(this.#store.listLabels(), BULK_TIMEOUT_MS))].filter(matches)
    for (let at = 0; at < labels.length; at += BULK_LABELS) {
      await this.#inTime(this.#store.dropEntries(labels.slice(at, at + BULK_LABELS)), BULK_TIMEOUT_MS)
    }
  }

  /** An entry on its way to the store would otherwise land after the invalidation that should remove it. */
  #stored(): Promise<unknown> {
    return Promise.all(this.#storing)
  }

  /** The store's own error is left out of the fault, since it may quote a URL with a password. */
  async #attempt<Result>(work: () => Promise<Result>, onEnd?: StepListener): Promise<Result | undefined> {
    // A store that has just hung is left alone for a while, so that not every call waits for it.
    if (this.#isCoolingDown) {
      onEnd?.(`the store has hung, and is left alone for ${COOLDOWN_MS / 1000} s`)
      return undefined
    }
    try {
      const result = await this.#inTime(work())
      onEnd?.()
      return result
    } catch {
      onEnd?.(this.#isCoolingDown ? `the store did not answer within ${STORE_TIMEOUT_MS} ms` : 'the store failed')
      return undefined
    }
  }

  get #isCoolingDown(): boolean {
    return performance.now() < this.#cooldownUntil
  }

  #inTime<Result>(work: Result, limit: number = STORE_TIMEOUT_MS): Promise<Awaited<Result>> {
    return within(limit, work, () => {
      this.#cooldownUntil = performance.now() + COOLDOWN_MS
      throw new Error(`cache(): the \`store\` did not answer within ${limit} ms`)
    })
  }
}
