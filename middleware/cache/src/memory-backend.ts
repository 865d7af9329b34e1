import { LRUCache } from 'lru-cache'
import type { StatusRow } from 'shallot-http'
import { URL_LABEL } from './labels.js'
import type { CacheBackend, CacheEntry, EntryOptions, StepListener } from './store.js'

// Estimates of what the objects around the text and the body weigh, so that tiny responses cannot outgrow `maxBytes`.
const ENTRY_BYTES = 512
const STRING_BYTES = 96

interface MemoryItem {
  readonly entry: CacheEntry
  readonly labels: readonly string[]
}

/** The default store. Stale entries stay until their room is needed, since `'force-cache'` can still use them. */
export class MemoryBackend implements CacheBackend {
  readonly #items: LRUCache<string, MemoryItem>
  // Most labels have one key, and a Set for each would outweigh a small response.
  readonly #keysByLabel = new Map<string, string | Set<string>>()

  constructor(maxBytes: number) {
    this.#items = new LRUCache({
      maxSize: Math.min(maxBytes, Number.MAX_SAFE_INTEGER),
      sizeCalculation: sizeOf,
      dispose: ({ labels }, key) => {
        for (const label of labels) this.#unindex(label, key)
      },
    })
  }

  status(): StatusRow[] {
    const { calculatedSize, maxSize } = this.#items
    const responses = [...this.#items.values()].filter(({ entry }) => 'body' in entry)
    return [{ entries: responses.length, bytes: calculatedSize, maxBytes: maxSize }]
  }

  mayHold(href: string): boolean {
    return this.#keysByLabel.size > 0 && this.#keysByLabel.has(URL_LABEL + href)
  }

  keysFor(href: string): string[] {
    const keys = this.#keysByLabel.get(URL_LABEL + href) ?? []
    return (typeof keys === 'string' ? [keys] : [...keys]).filter(
      (key) => 'body' in (this.#items.peek(key)?.entry ?? {}),
    )
  }

  get(key: string): CacheEntry | undefined {
    return this.#items.get(key)?.entry
  }

  set(key: string, entry: CacheEntry, { labels }: EntryOptions, onEnd?: StepListener): undefined {
    // lru-cache silently refuses what is larger than the whole cache.
    const fits = this.#items.set(key, { entry, labels }).has(key)
    onEnd?.(fits ? undefined : 'it is larger than `maxBytes`')
    if (!fits) return
    for (const label of labels) {
      const keys = this.#keysByLabel.get(label)
      if (typeof keys === 'object') keys.add(key)
      else this.#keysByLabel.set(label, keys === undefined ? key : new Set([keys, key]))
    }
  }

  drop(labels: readonly string[]): undefined {
    for (const label of labels) {
      const keys = this.#keysByLabel.get(label) ?? []
      for (const key of typeof keys === 'string' ? [keys] : keys) this.#items.delete(key)
    }
  }

  dropWhere(matches: (label: string) => boolean): undefined {
    this.drop([...this.#keysByLabel.keys()].filter(matches))
  }

  #unindex(label: string, key: string): void {
    const keys = this.#keysByLabel.get(label)
    const wasLast = typeof keys === 'object' ? keys.delete(key) && keys.size === 0 : keys === key
    if (wasLast) this.#keysByLabel.delete(label)
  }
}

function sizeOf({ entry, labels }: MemoryItem, key: string): number {
  const isNote = 'vary' in entry
  const strings = [key, ...labels, ...(isNote ? entry.vary : entry.headers.flat())]
  return strings.reduce((sum, text) => sum + STRING_BYTES + text.length, ENTRY_BYTES + (isNote ? 0 : entry.body.length))
}
