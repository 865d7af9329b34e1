import {
  type Caller,
  type Context,
  DATA_VERSION,
  type HttpResponse,
  type StatusRow,
  TRACING_HEADERS,
} from 'shallot-http'
import type { CacheCall } from './cache-call.js'
import { headersOf, storableHeaders } from './entry.js'
import { ExternalBackend } from './external-backend.js'
import { InvalidationLog } from './invalidation-log.js'
import { labelOfRead, labelsOfEntry, URL_LABEL } from './labels.js'
import { favouriteLanguage, languageKey } from './language.js'
import { MemoryBackend } from './memory-backend.js'
import { DROP_FAILED, describeLifetime, describeMiss, NOTHING_STORED, type Note } from './notes.js'
import type { Settings } from './options.js'
import { ifInTime } from './patience.js'
import { RecentCallers } from './recent-callers.js'
import { recordStream } from './record-stream.js'
import { reportsErrors } from './reported-errors.js'
import { type CacheBackend, type StepListener, type StoredResponse, VERSION } from './store.js'
import { freshnessFor, keepFor, supersedes } from './storing.js'
import { variantKey, varyOf } from './vary.js'

export interface CacheMatch {
  readonly key: string
  readonly entry: StoredResponse
}

type PendingWrite = Promise<unknown> | undefined

/** How long a store holds a reservation, in milliseconds. A response that takes longer may not be stored. */
const LONGEST_RESERVATION = 600_000
const SHORTEST_RESERVATION = 5000

const MADE_UP = 'not stored: a layer made this response up'
const EDITED = 'not stored: a layer further in changed the request or answered it; add that layer before cache()'
const REPORTS_ERRORS = 'not stored: its JSON body has `errors` or `error`'
const STREAMING = 'not stored yet: a stream is stored once it has been read to its end, if it fits `maxEntryBytes`'

/** Goes on at once unless `value` is a promise, which with the memory store it never is. */
export function after<Value, Result>(
  value: Value | Promise<Value>,
  then: (value: Value) => Result | Promise<Result>,
): Result | Promise<Result> {
  return value instanceof Promise ? value.then(then) : then(value)
}

// The two kinds of cache store by different rules, and may be given one store.
const keyOf = (caller: Caller, { href, settings, body }: CacheCall): string =>
  `${caller.key} ${settings.shared ? 'shared ' : ''}${body ? `POST ${body.key} ` : ''}${href}`

/** Finds, stores and drops responses, whatever the store. */
export class ResponseCache {
  /** How many requests have left without the reservation that they asked for. */
  blindDepartures = 0
  readonly invalidations: InvalidationLog = new InvalidationLog()
  readonly #backend: CacheBackend
  readonly #maxEntryBytes: number
  readonly #callers: RecentCallers
  readonly #ignored: readonly string[]

  constructor({ store, maxBytes, maxEntryBytes, ignoreHeaders }: Settings) {
    this.#backend = store ? new ExternalBackend(store) : new MemoryBackend(maxBytes)
    this.#maxEntryBytes = maxEntryBytes
    this.#callers = new RecentCallers(ignoreHeaders)
    this.#ignored = [...TRACING_HEADERS, ...ignoreHeaders.map((name) => name.toLowerCase())]
  }

  status(): StatusRow[] {
    return this.#backend.status?.() ?? []
  }

  findInTime(call: CacheCall, caller: Caller): CacheMatch | undefined | Promise<CacheMatch | undefined> {
    const found = this.#find(call, caller)
    return found instanceof Promise ? ifInTime(found, call.deadline) : found
  }

  #find(call: CacheCall, caller: Caller): CacheMatch | undefined | Promise<CacheMatch | undefined> {
    const { href, headers, ctx } = call
    if (this.#backend.mayHold?.(href) === false) {
      ctx.note(NOTHING_STORED)
      return undefined
    }
    const key = keyOf(caller, call)
    return after(this.#backend.get(key, ctx), (entry) => {
      if (!entry) return this.#miss(call, key)
      if (!('vary' in entry)) return { key, entry }
      const wanted = variantKey(key, entry.vary, headers)
      return after(this.#variant(call, wanted), (found) => {
        if (found) return found
        const byLanguage = languageKey(key, entry.vary, headers, favouriteLanguage(headers))
        if (!byLanguage) return this.#miss(call, wanted)
        return after(this.#variant(call, byLanguage), (translated) => translated ?? this.#miss(call, wanted))
      })
    })
  }

  #miss({ ctx, href, headers, body }: CacheCall, wanted: string): undefined {
    ctx.note(() => {
      const held = this.#backend.keysFor?.(href)
      return describeMiss(wanted, held, body !== undefined, this.#callers.differing(wanted, href, headers, held))
    })
  }

  /** Must end before the request leaves, since the server may read its data at any time after that. */
  reserve(call: CacheCall, old: CacheMatch | undefined, ctx: Context): PendingWrite {
    if (!this.#backend.reserve || (call.isHead && !old)) return undefined
    const left = ctx.request.streaming ? Infinity : ctx.deadline - Date.now()
    const ms = Math.ceil(Math.min(Math.max(0, left) + SHORTEST_RESERVATION, LONGEST_RESERVATION))
    return ifInTime(this.#reserve(call, old, ms), ctx.deadline).then((reservation) => {
      call.reservation = reservation
      if (reservation === undefined) this.blindDepartures++
      // With no word from the store, calls may share only if all of them arrived before any of them left.
      ctx.state[DATA_VERSION] = reservation ?? call.blindDepartures
    })
  }

  /** Stores `response` if it may be. `old` is what the call found and could not use. */
  storeIfAllowed(call: CacheCall, caller: Caller, response: HttpResponse, old: CacheMatch | undefined): PendingWrite {
    // A joined flight may have left before an invalidation that this call came after.
    if (response.meta.shared) {
      call.ctx.note('left the storing to the call whose request this one shared')
      return undefined
    }
    const freshness = freshnessFor(call, response, Date.now)
    if (typeof freshness !== 'object') return this.#decline(call, response, old, freshness)
    const livesByTtl = freshness.ttl !== null
    const vary = varyOf(response, { asked: call.headers, ignored: this.#ignored, livesByTtl })
    if (typeof vary === 'string') return this.#decline(call, response, old, vary)
    const owner = call.body?.isIntact() !== false && caller.ownerOf(response)
    if (!owner) return this.#decline(call, response, old, response.meta.synthetic ? MADE_UP : EDITED)

    const { status, statusText, stream } = response
    // Taken now, since layers further out may edit the headers before a stream ends.
    const headers = storableHeaders(response, call.settings.shared)
    const tags = tagsOf(call, old)
    // A failed query is kept only for as long as its server says, never by our own guess.
    const mustSucceed = call.body && (livesByTtl || freshness.lifetime === null)
    const hadCookie = response.headers.has('set-cookie')
    // A stream ends after the call's context has gone back to the layers further out. A fork still speaks for this one.
    const ctx = stream ? call.ctx.fork() : call.ctx
    const save = (body: Uint8Array): PendingWrite => {
      if (mustSucceed && reportsErrors(body)) return this.#decline({ ...call, ctx }, response, old, REPORTS_ERRORS)
      const entry: StoredResponse = { version: VERSION, status, statusText, headers, body, tags, ...freshness }
      const stored = hadCookie ? 'stored without its set-cookie' : 'stored'
      const key = keyOf(owner, call)
      return this.#save(call, key, entry, vary, (fault) =>
        ctx.note(() => {
          if (fault) return `not stored: ${fault}`
          this.#callers.remember(key, call.href, call.headers)
          return `${stored} ${describeLifetime(entry, call.settings)}`
        }),
      )
    }
    const most = this.#maxEntryBytes
    const body = stream ? undefined : response.bytes()
    const size = Math.max(Number(response.headers.get('content-length')) || 0, body?.length ?? 0)
    if (size > most) {
      return this.#decline(call, response, old, () => `not stored: ${size} bytes is over \`maxEntryBytes\` (${most})`)
    }
    if (body) return save(body)
    if (stream) response.stream = recordStream(stream, most, save)
    return this.#decline(call, response, old, STREAMING)
  }

  #decline(call: CacheCall, response: HttpResponse, old: CacheMatch | undefined, reason: Note): PendingWrite {
    call.ctx.note(reason)
    return this.dropIfSuperseded(call, response, old)
  }

  /** Drops `old` if `response`, which does not replace it now, shows that it is out of date. */
  dropIfSuperseded(call: CacheCall, response: HttpResponse, old: CacheMatch | undefined): PendingWrite {
    if (!old || !supersedes(call, response)) return undefined
    call.ctx.note('dropped the stored response, which this answer makes out of date')
    return this.#backend.drop([labelOfRead(call)])?.catch(() => call.ctx.note(DROP_FAILED))
  }

  /** Whether `entry` was invalidated after the call arrived. */
  wasDropped(call: CacheCall, entry: StoredResponse): boolean {
    return this.invalidations.hasSince(call.position, labelsOfEntry(call, entry))
  }

  /** Makes an entry that another call stored answer to this call's tags too. */
  addTags(call: CacheCall, found: CacheMatch): PendingWrite {
    const { key, entry } = found
    if (call.settings.tags.every((tag) => entry.tags.includes(tag))) return undefined
    const save = (own: CacheCall, old: CacheMatch | undefined): PendingWrite =>
      old && this.#save(own, key, { ...old.entry, tags: tagsOf(call, old) }, [])
    if (!this.#backend.reserve) return save(call, found)
    // Read again, or an entry that another process dropped before the reservation would be brought back.
    return this.#reserve(call, found, SHORTEST_RESERVATION).then(async (reservation) =>
      reservation === undefined ? undefined : save({ ...call, reservation }, await this.#variant(call, key)),
    )
  }

  drop(labels: readonly string[]): PendingWrite {
    this.invalidations.note(labels)
    return this.#backend.drop(labels)
  }

  dropWhere(matches: (label: string) => boolean): PendingWrite {
    this.invalidations.noteEverything()
    return this.#backend.dropWhere(matches)
  }

  async #reserve(call: CacheCall, old: CacheMatch | undefined, ms: number): Promise<string | undefined> {
    // Only the response will tell whether it lives by `ttl`.
    const labels = labelsOfEntry(call, { tags: tagsOf(call, old), ttl: 0 })
    return this.#backend.reserve?.({ labels, keepFor: ms })
  }

  #variant({ ctx }: CacheCall, key: string): CacheMatch | undefined | Promise<CacheMatch | undefined> {
    return after(this.#backend.get(key, ctx), (entry) => (entry && !('vary' in entry) ? { key, entry } : undefined))
  }

  #save(
    call: CacheCall,
    key: string,
    entry: StoredResponse,
    vary: readonly string[],
    onEnd?: StepListener,
  ): PendingWrite {
    const labels = labelsOfEntry(call, entry)
    if (this.invalidations.hasSince(call.position, labels)) {
      onEnd?.('it was invalidated while the request was out')
      return undefined
    }
    const entryOptions = { labels, keepFor: keepFor(entry, call.settings, Date.now()), reservation: call.reservation }
    const storing = this.#backend.set(variantKey(key, vary, call.headers), entry, entryOptions, onEnd)
    if (vary.length === 0) return storing
    const noting = this.#backend.set(
      key,
      { version: VERSION, vary },
      { ...entryOptions, labels: [URL_LABEL + call.href] },
    )
    // An entry that lives by `ttl` varies by our own caution, and its server may not negotiate at all.
    const language = entry.ttl === null ? headersOf(entry).get('content-language') : undefined
    const byLanguage = languageKey(key, vary, call.headers, language)
    const copying = byLanguage && this.#backend.set(byLanguage, entry, entryOptions)
    return storing && Promise.all([storing, noting, copying])
  }
}

function tagsOf({ settings }: CacheCall, old: CacheMatch | undefined): readonly string[] {
  return old ? [...new Set([...old.entry.tags, ...settings.tags])] : settings.tags
}
