// What a stored response may be used for (RFC 9111 §4). No I/O and no clock.

import type { CacheCall } from './cache-call.js'
import { parseCacheControl, parseSeconds } from './cache-control.js'
import { headersOf } from './entry.js'
import { ageOf, freshnessLeft, saysPragmaNoCache } from './freshness.js'
import { byteRangeOf } from './range.js'
import { staleWindowsOf } from './staleness.js'
import type { StoredResponse } from './store.js'
import { isConditional } from './validation.js'

export interface Plan {
  /** Serve the entry (`refresh`: stale, and renew it in the background), ask whether it still holds, or do without it. */
  readonly action: 'hit' | 'stale' | 'refresh' | 'validate' | 'fetch'
  /** Why, in words for the user. */
  readonly reason: string
}

const HIT: Plan = { action: 'hit', reason: 'it is fresh' }
const REDIRECTS = [301, 302, 303, 307, 308]
const SECURE_URL = /^https:|^http:\/\/(localhost|127\.0\.0\.1|\[::1\])(:\d+)?\//

export function planFor(entry: StoredResponse, request: CacheCall, now: number): Plan {
  const { settings, directives, headers } = request
  const unusable = whyUnusable(entry, request)
  if (unusable) return { action: 'fetch', reason: unusable }
  const left = freshnessLeft(entry, settings, now)
  if (settings.mode === 'force-cache' || settings.mode === 'only-if-cached') {
    return left > 0 ? HIT : { action: 'stale', reason: "the call's `cache` option takes a response of any age" }
  }
  // A caller with a validator wants the server's word, and `ttl` is only our guess.
  if (entry.ttl !== null && isConditional(headers)) {
    return { action: 'fetch', reason: 'the request has its own if-none-match or if-modified-since' }
  }
  const demand = whyNewer(entry, request, left, now)
  if (demand) return { action: 'validate', reason: demand }
  if (left > 0) return HIT

  const stale = staleWindowsOf(entry, headersOf(entry), settings)
  const maxStale = directives.get('max-stale')
  // §5.2.1.1: `max-age` without `max-stale` asks for a fresh response.
  const takesStale = maxStale === undefined ? !directives.has('max-age') : -left <= toleranceOf(maxStale)
  if (!stale.isAllowed) return { action: 'validate', reason: 'the server wants a stale response revalidated' }
  if (!takesStale) return { action: 'validate', reason: "the request's max-age or max-stale refuses one this stale" }
  if (-left < stale.whileRevalidating) {
    return { action: forbidsSending(request) ? 'stale' : 'refresh', reason: 'stale-while-revalidate allows it' }
  }
  if (maxStale !== undefined) return { action: 'stale', reason: "the request's max-stale allows it" }
  const isGuess = settings.takesNoGuess && entry.lifetime === null
  return { action: 'validate', reason: isGuess ? '`client.fetch` does not go by the default `ttl`' : 'it has expired' }
}

/** Whether `entry` may stand in for a server that has failed (RFC 5861 §4). */
export function coversFailure(entry: StoredResponse, request: CacheCall, now: number): boolean {
  const { settings, directives } = request
  if (entry.status >= 500 || whyUnusable(entry, request)) return false
  const left = freshnessLeft(entry, settings, now)
  const stale = staleWindowsOf(entry, headersOf(entry), settings)
  if (left <= 0 && !stale.isAllowed) return false
  const asked = parseSeconds(directives.get('stale-if-error'))
  if (asked !== undefined) return -left < asked
  return !whyNewer(entry, request, left, now) && -left < stale.ifError
}

/** Whether the call would rather fail than reach the server (§5.2.1.7). */
export function forbidsSending({ settings, directives }: Pick<CacheCall, 'settings' | 'directives'>): boolean {
  return settings.mode === 'only-if-cached' || directives.has('only-if-cached')
}

/** Why `entry` cannot answer this request, however fresh it is. */
function whyUnusable(entry: StoredResponse, request: CacheCall): string | undefined {
  const { headers, settings } = request
  if (settings.mode === 'reload') return "the call has { cache: 'reload' }"
  // Redirects are followed further in, so a stored one would reach the caller unfollowed.
  if (entry.status > 300 && REDIRECTS.includes(entry.status) && !request.takesRedirects) {
    return 'the stored response is a redirect, which this call must follow'
  }
  // §4.3.2: these two are for the origin alone.
  if (headers.has('if-match') || headers.has('if-unmodified-since')) {
    return 'only the server can judge if-match or if-unmodified-since'
  }
  if (headers.has('range') && !byteRangeOf(request, entry.status, headersOf(entry), entry.body.length)) {
    return 'this range cannot be cut from the stored body'
  }
  return undefined
}

/** What in the request asks for a newer response than `entry`, if anything does. */
function whyNewer(entry: StoredResponse, request: CacheCall, left: number, now: number): string | undefined {
  const { settings, directives, headers } = request
  if (settings.mode === 'no-cache' && !(left > 0 && isImmutable(entry, request))) {
    return "the call has { cache: 'no-cache' }"
  }
  if (saysPragmaNoCache(headers)) return 'the request says pragma: no-cache'
  if (directives.size === 0) return undefined
  if (directives.has('no-cache')) return 'the request says cache-control: no-cache'
  if (directives.has('no-store')) return 'the request says cache-control: no-store'
  if (directives.has('max-age') && ageOf(entry, now) >= (parseSeconds(directives.get('max-age')) ?? 0)) {
    return "it is older than the request's max-age"
  }
  if (directives.has('min-fresh') && left < (parseSeconds(directives.get('min-fresh')) ?? 0)) {
    return "it expires within the request's min-fresh"
  }
  return undefined
}

/** RFC 8246: the server's promise not to change a fresh response, believed only where nobody could have forged it. */
function isImmutable(entry: StoredResponse, { href }: CacheCall): boolean {
  if (entry.ttl !== null || entry.lifetime === null || !SECURE_URL.test(href)) return false
  return parseCacheControl(headersOf(entry).get('cache-control')).has('immutable')
}

const toleranceOf = (maxStale: string): number => (maxStale === '' ? Infinity : (parseSeconds(maxStale) ?? -1))
