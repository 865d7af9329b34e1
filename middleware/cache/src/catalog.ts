import { type Caller, type HttpResponse, TRACING_HEADERS } from 'shallot-http'
import { entryOf } from './entry.js'
import { InvalidationLog } from './invalidation-log.js'
import { labelsOfEntry, URL_LABEL } from './labels.js'
import { MemoryShelf } from './memory-shelf.js'
import type { Settings } from './options.js'
import { OutsideShelf } from './outside-shelf.js'
import { type Question, supersedes, termsFor, usefulFor } from './policy.js'
import { type Shelf, type StoredResponse, VERSION } from './store.js'
import { variantKey, varyOf } from './vary.js'

/** One GET's dealings with the cache. */
export interface Visit extends Question {
  readonly baseUrl: string | URL | undefined
  /** The catalog's `position` when the call arrived. */
  readonly position: number
}

export interface Found {
  readonly key: string
  readonly entry: StoredResponse
}

type Pending = Promise<unknown> | undefined

/** Goes on at once unless `value` is a promise, which with the memory store it never is. */
export function after<Value, Result>(
  value: Value | Promise<Value>,
  then: (value: Value) => Result | Promise<Result>,
): Result | Promise<Result> {
  return value instanceof Promise ? value.then(then) : then(value)
}

const keyOf = (caller: Caller, href: string): string => `${caller.key} ${href}`

/** Finds, files and drops responses, whatever the store. */
export class Catalog {
  readonly #shelf: Shelf
  readonly #log = new InvalidationLog()
  readonly #maxEntryBytes: number
  readonly #ignored: readonly string[]

  constructor({ store, maxBytes, maxEntryBytes, ignoreHeaders }: Settings) {
    this.#shelf = store ? new OutsideShelf(store) : new MemoryShelf(maxBytes)
    this.#maxEntryBytes = maxEntryBytes
    this.#ignored = [...TRACING_HEADERS, ...ignoreHeaders.map((name) => name.toLowerCase())]
  }

  get position(): number {
    return this.#log.position
  }

  find({ href, headers }: Visit, caller: Caller): Found | undefined | Promise<Found | undefined> {
    if (!this.#shelf.mayHold(href)) return undefined
    const key = keyOf(caller, href)
    return after(this.#shelf.get(key), (entry) => {
      if (!entry || !('vary' in entry)) return entry && { key, entry }
      const variant = variantKey(key, entry.vary, headers)
      return after(this.#shelf.get(variant), (entry) =>
        entry && !('vary' in entry) ? { key: variant, entry } : undefined,
      )
    })
  }

  /** Stores `response` if it may be. `old` is what the call found and could not use. */
  offer(visit: Visit, caller: Caller, response: HttpResponse, old: Found | undefined): Pending {
    // A joined flight may have left before an invalidation that this call came after.
    if (response.meta.shared) return undefined
    const terms = termsFor(visit, response, Date.now)
    const livesByTtl = terms?.ttl !== null
    const vary = terms && varyOf(response, { asked: visit.headers, ignored: this.#ignored, livesByTtl })
    const owner = vary && caller.ownerOf(response)
    const entry = terms && owner && entryOf(response, terms, tagsOf(visit, old))
    if (vary && owner && entry && entry.body.length <= this.#maxEntryBytes) {
      return this.#file(visit, keyOf(owner, visit.href), entry, vary)
    }
    return old && supersedes(visit, response) ? this.#shelf.drop([URL_LABEL + visit.href])?.catch(() => {}) : undefined
  }

  /** Makes an entry that another call stored answer to this call's tags too. */
  addTags(visit: Visit, found: Found): Pending {
    const { key, entry } = found
    if (visit.settings.tags.every((tag) => entry.tags.includes(tag))) return undefined
    return this.#file(visit, key, { ...entry, tags: tagsOf(visit, found) }, [])
  }

  drop(labels: readonly string[]): Pending {
    if (labels.length === 0) return undefined
    this.#log.note(labels)
    return this.#shelf.drop(labels)
  }

  dropWhere(matches: (label: string) => boolean): Pending {
    this.#log.noteEverything()
    return this.#shelf.dropWhere(matches)
  }

  #file(visit: Visit, key: string, entry: StoredResponse, vary: readonly string[]): Pending {
    const labels = labelsOfEntry(visit.href, visit.baseUrl, entry)
    if (this.#log.hasSince(visit.position, labels)) return undefined
    const keepFor = Math.max(1, usefulFor(entry, Date.now()))
    const storing = this.#shelf.set(variantKey(key, vary, visit.headers), entry, { labels, keepFor })
    if (vary.length === 0) return storing
    const noting = this.#shelf.set(key, { version: VERSION, vary }, { labels: [URL_LABEL + visit.href], keepFor })
    return storing && Promise.all([storing, noting])
  }
}

function tagsOf({ settings }: Visit, old: Found | undefined): readonly string[] {
  return old ? [...new Set([...old.entry.tags, ...settings.tags])] : settings.tags
}
