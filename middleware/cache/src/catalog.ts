import { type Caller, type HttpResponse, TRACING_HEADERS } from 'shallot-http'
import { headersOf, storableHeaders } from './entry.js'
import { InvalidationLog } from './invalidation-log.js'
import { labelsOfEntry, URL_LABEL } from './labels.js'
import { favouriteLanguage, languageKey } from './language.js'
import { MemoryShelf } from './memory-shelf.js'
import type { Settings } from './options.js'
import { OutsideShelf } from './outside-shelf.js'
import type { Question } from './policy.js'
import { recordStream } from './record-stream.js'
import { type Shelf, type StoredResponse, VERSION } from './store.js'
import { keepFor, supersedes, termsFor } from './storing.js'
import { variantKey, varyOf } from './vary.js'

/** One call's dealings with the cache. */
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

// The two kinds of cache store by different rules, and may be given one store.
const keyOf = (caller: Caller, { href, settings }: Visit): string =>
  `${caller.key} ${settings.shared ? 'shared ' : ''}${href}`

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

  find(visit: Visit, caller: Caller): Found | undefined | Promise<Found | undefined> {
    const { href, headers } = visit
    if (!this.#shelf.mayHold(href)) return undefined
    const key = keyOf(caller, visit)
    return after(this.#shelf.get(key), (entry) => {
      if (!entry || !('vary' in entry)) return entry && { key, entry }
      return after(this.#variant(variantKey(key, entry.vary, headers)), (found) => {
        const byLanguage = found ? undefined : languageKey(key, entry.vary, headers, favouriteLanguage(headers))
        return byLanguage ? this.#variant(byLanguage) : found
      })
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
    if (!terms || !vary || !owner) return this.retire(visit, response, old)

    const { status, statusText, stream } = response
    // Taken now, since layers further out may edit the headers before a stream ends.
    const headers = storableHeaders(response, visit.settings.shared)
    const tags = tagsOf(visit, old)
    const file = (body: Uint8Array): Pending =>
      this.#file(
        visit,
        keyOf(owner, visit),
        { version: VERSION, status, statusText, headers, body, tags, ...terms },
        vary,
      )
    if (Number(response.headers.get('content-length')) > this.#maxEntryBytes) return this.retire(visit, response, old)
    if (stream) response.stream = recordStream(stream, this.#maxEntryBytes, file)
    const body = stream ? undefined : response.bytes()
    return body && body.length <= this.#maxEntryBytes ? file(body) : this.retire(visit, response, old)
  }

  /** Drops `old` if `response`, which does not replace it now, shows that it is out of date. */
  retire(visit: Visit, response: HttpResponse, old: Found | undefined): Pending {
    return old && supersedes(visit, response) ? this.#shelf.drop([URL_LABEL + visit.href])?.catch(() => {}) : undefined
  }

  /** Whether `entry` was invalidated after the call arrived. */
  wasDropped(visit: Visit, entry: StoredResponse): boolean {
    return this.#log.hasSince(visit.position, labelsOfEntry(visit.href, visit.baseUrl, entry))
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

  #variant(key: string): Found | undefined | Promise<Found | undefined> {
    return after(this.#shelf.get(key), (entry) => (entry && !('vary' in entry) ? { key, entry } : undefined))
  }

  #file(visit: Visit, key: string, entry: StoredResponse, vary: readonly string[]): Pending {
    const labels = labelsOfEntry(visit.href, visit.baseUrl, entry)
    if (this.#log.hasSince(visit.position, labels)) return undefined
    const filing = { labels, keepFor: keepFor(entry, visit.settings, Date.now()) }
    const storing = this.#shelf.set(variantKey(key, vary, visit.headers), entry, filing)
    if (vary.length === 0) return storing
    const noting = this.#shelf.set(key, { version: VERSION, vary }, { ...filing, labels: [URL_LABEL + visit.href] })
    // An entry that lives by `ttl` varies by our own caution, and its server may not negotiate at all.
    const language = entry.ttl === null ? headersOf(entry).get('content-language') : undefined
    const byLanguage = languageKey(key, vary, visit.headers, language)
    const copying = byLanguage && this.#shelf.set(byLanguage, entry, filing)
    return storing && Promise.all([storing, noting, copying])
  }
}

function tagsOf({ settings }: Visit, old: Found | undefined): readonly string[] {
  return old ? [...new Set([...old.entry.tags, ...settings.tags])] : settings.tags
}
