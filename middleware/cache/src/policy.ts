// What may be stored and what may be reused. No I/O and no clock.
import type { HttpHeaders, HttpResponse } from 'shallot-http'
import { LONGEST_MS, parseCacheControl, parseSeconds } from './cache-control.js'
import { ageOf, freshnessLeft, initialAgeOf, lifetimeOf, saysPragmaNoCache } from './freshness.js'
import type { CallSettings } from './options.js'
import type { StoredResponse } from './store.js'

/** A GET as it reached the cache, before inner layers changed it. */
export interface Question {
  readonly href: string
  readonly headers: HttpHeaders
  readonly settings: CallSettings
  readonly takesRedirects: boolean
  readonly askedAt: number
}

/** The terms on which a response is stored. */
export type Terms = Pick<StoredResponse, 'receivedAt' | 'initialAge' | 'lifetime' | 'ttl'>

// Not partial or conditional answers, nor failures that a second try may not meet.
const STORABLE_STATUSES = [200, 203, 204, 300, 301, 302, 303, 307, 308, 404, 405, 410, 414, 501]
const FOR_THE_SERVER = ['range', 'if-none-match', 'if-modified-since', 'if-match', 'if-unmodified-since']

/** `undefined` if the response may not be stored, or would be stale at once. */
export function termsFor(question: Question, response: HttpResponse, now: () => number): Terms | undefined {
  const { status, headers } = response
  const cacheControl = headers.get('cache-control')
  // The usual spelling needs no parsing.
  if (cacheControl?.includes('no-store')) return undefined
  if (response.stream || response.redirected || !STORABLE_STATUSES.includes(status)) return undefined
  const directives = parseCacheControl(cacheControl)
  if (directives.has('no-store') || forbidsStoring(question)) return undefined

  const receivedAt = now()
  const lifetime = lifetimeOf(headers, directives, receivedAt)
  const { ttl, force } = question.settings
  const isEventStream = /^text\/event-stream/i.test(headers.get('content-type') ?? '')
  const livesByTtl = ttl !== false && status === 200 && !isEventStream && (force || lifetime === null)
  if (!(livesByTtl ? ttl : lifetime)) return undefined

  const initialAge = initialAgeOf(headers, question.askedAt, receivedAt)
  const terms = { receivedAt, initialAge, lifetime, ttl: livesByTtl ? Math.min(ttl, LONGEST_MS) : null }
  return usefulFor(terms, receivedAt) > 0 ? terms : undefined
}

/** How much longer a store should keep an entry. */
export function usefulFor({ receivedAt, initialAge, lifetime, ttl }: Terms, now: number): number {
  return Math.ceil(receivedAt + (ttl ?? (lifetime ?? 0) - initialAge) - now)
}

/** How `entry` answers the question, or `undefined` if the server must be asked. */
export function reuseOf(entry: StoredResponse, question: Question, now: number): 'hit' | 'stale' | undefined {
  const { headers, settings } = question
  if (settings.mode === 'reload' || settings.mode === 'no-cache') return undefined
  // Redirects are followed further in, so a stored one would reach the caller unfollowed.
  if (entry.status > 300 && entry.status < 400 && !question.takesRedirects) return undefined
  if (FOR_THE_SERVER.some((name) => headers.has(name))) return undefined

  const left = freshnessLeft(entry, settings, now)
  if (settings.mode === 'force-cache' || settings.mode === 'only-if-cached') return left > 0 ? 'hit' : 'stale'
  if (left <= 0 || saysPragmaNoCache(headers)) return undefined

  const asked = parseCacheControl(headers.get('cache-control'))
  if (asked.size === 0) return 'hit'
  if (asked.has('no-cache') || asked.has('no-store')) return undefined
  if (asked.has('max-age') && ageOf(entry, now) >= (parseSeconds(asked.get('max-age')) ?? 0)) return undefined
  return left < (parseSeconds(asked.get('min-fresh')) ?? 0) ? undefined : 'hit'
}

/** Whether the call would rather fail than reach the server (RFC 9111 §5.2.1.7). */
export function forbidsSending({ settings, headers }: Question): boolean {
  return settings.mode === 'only-if-cached' || parseCacheControl(headers.get('cache-control')).has('only-if-cached')
}

/** Whether a response that was not stored shows that the stored one is out of date. */
export function supersedes(question: Question, { status, meta }: HttpResponse): boolean {
  return (status === 200 || status === 404 || status === 410) && !meta.synthetic && !forbidsStoring(question)
}

const forbidsStoring = ({ headers }: Question): boolean =>
  parseCacheControl(headers.get('cache-control')).has('no-store')
