import { LRUCache } from 'lru-cache'
import { URL_LABEL } from './labels.js'
import type { CacheEntry, Filing, Shelf } from './store.js'

// Estimates of what the objects around the text and the body weigh, so that tiny responses cannot outgrow `maxBytes`.
const ENTRY_BYTES = 512
const STRING_BYTES = 96

interface Slot {
  readonly entry: CacheEntry
  readonly labels: readonly string[]
}

/** The default store. Stale entries stay until their room is needed, since `'force-cache'` can still use them. */
export class MemoryShelf implements Shelf {
  readonly #slots: LRUCache<string, Slot>
  // Most labels have one key, and a Set for each would outweigh a small response.
  readonly #keysByLabel = new Map<string, string | Set<string>>()

  constructor(maxBytes: number) {
    this.#slots = new LRUCache({
      maxSize: Math.min(maxBytes, Number.MAX_SAFE_INTEGER),
      sizeCalculation: sizeOf,
      dispose: ({ labels }, key) => {
        for (const label of labels) this.#unfile(label, key)
      },
    })
  }

  mayHold(href: string): boolean {
    return this.#keysByLabel.size > 0 && this.#keysByLabel.has(URL_LABEL + href)
  }

  get(key: string): CacheEntry | undefined {
    return this.#slots.get(key)?.entry
  }

  set(key: string, entry: CacheEntry, { labels }: Filing): undefined {
    // lru-cache silently refuses what is larger than the whole cache.
    if (!this.#slots.set(key, { entry, labels }).has(key)) return
    for (const label of labels) {
      const keys = this.#keysByLabel.get(label)
      if (typeof keys === 'object') keys.add(key)
      else this.#keysByLabel.set(label, keys === undefined ? key : new Set([keys, key]))
    }
  }

  drop(labels: readonly string[]): undefined {
    for (const label of labels) {
      const keys = this.#keysByLabel.get(label) ?? []
      for (const key of typeof keys === 'string' ? [keys] : keys) this.#slots.delete(key)
    }
  }

  dropWhere(matches: (label: string) => boolean): undefined {
    this.drop([...this.#keysByLabel.keys()].filter(matches))
  }

  #unfile(label: string, key: string): void {
    const keys = this.#keysByLabel.get(label)
    const wasLast = typeof keys === 'object' ? keys.delete(key) && keys.size === 0 : keys === key
    if (wasLast) this.#keysByLabel.delete(label)
  }
}

function sizeOf({ entry, labels }: Slot, key: string): number {
  const isNote = 'vary' in entry
  const strings = [key, ...labels, ...(isNote ? entry.vary : entry.headers.flat())]
  return strings.reduce((sum, text) => sum + STRING_BYTES + text.length, ENTRY_BYTES + (isNote ? 0 : entry.body.length))
}
