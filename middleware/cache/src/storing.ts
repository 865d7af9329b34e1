// What may be stored, and for how long (RFC 9111 §3). No I/O.
import type { HttpResponse } from 'shallot-http'
import type { CacheCall } from './cache-call.js'
import { type Directives, LONGEST_MS, parseCacheControl, withheldFields } from './cache-control.js'
import { headersOf } from './entry.js'
import { guessedLifetimeOf, HEURISTIC_STATUSES, initialAgeOf, isEventStream, lifetimeOf } from './freshness.js'
import { describeStaleness, type Note } from './notes.js'
import type { CallSettings } from './options.js'
import { staleWindowsOf } from './staleness.js'
import type { Freshness, StoredResponse } from './store.js'
import { hasValidator } from './validation.js'

// These answer one request's range, conditions, credentials or pace, which are no part of a key. See also RFC 6585.
const NEVER_STORED = [206, 304, 401, 407, 412, 416, 428, 429, 431, 511]
const UNDERSTOOD = /^(20[0-5]|30[0-378]|40\d|41[0-7]|42[126]|451|50[0-5])$/
/** How long past its freshness a response is worth keeping for the chance of a 304. */
const REVALIDATABLE_MS = 3_600_000
const NO_STORE = 'not stored: the response says cache-control: no-store'

/** How long the response lives, or else why it may not be stored or would never be of use. */
export function freshnessFor(request: CacheCall, response: HttpResponse, now: () => number): Freshness | Note {
  const { status, headers } = response
  const cacheControl = headers.get('cache-control')
  // The usual spelling needs no parsing.
  if (cacheControl?.includes('no-store') && !/must-understand/i.test(cacheControl)) return NO_STORE
  const directives = parseCacheControl(cacheControl)
  const refusal = whyForbidden(request, response, directives)
  if (refusal) return refusal

  const { settings } = request
  const { ttl, force } = settings
  const receivedAt = now()
  const lifetime = lifetimeOf(headers, directives, receivedAt, settings.shared)
  const takesTtl = status === 200 && !isEventStream(headers) && !directives.has('no-store')
  const livesByTtl = ttl !== false && takesTtl && (force || lifetime === null)
  if (lifetime === null && isEventStream(headers)) return 'not stored: it is an event stream'

  const initialAge = initialAgeOf(headers, request.requestTime, receivedAt)
  const freshness = { receivedAt, initialAge, lifetime, ttl: livesByTtl ? Math.min(ttl, LONGEST_MS) : null }
  if (usefulFor(freshness, headers, settings, receivedAt) > 0) return freshness
  if (livesByTtl) {
    return lifetime === null
      ? 'not stored: the server sent no max-age or expires, and the `ttl` is 0'
      : 'not stored: the `ttl` is 0'
  }
  if (lifetime !== null) {
    return () =>
      `not stored: ${describeStaleness(headers, freshness, settings.shared)}, and cannot be revalidated by etag or last-modified`
  }
  return ttl === false
    ? 'not stored: the server sent no max-age or expires, and the `ttl` is false'
    : 'not stored: the server sent no max-age or expires, and the `ttl` is only for a 200'
}

function whyForbidden(request: CacheCall, response: HttpResponse, directives: Directives): Note | undefined {
  const { status, headers } = response
  const { shared } = request.settings
  if (response.redirected) return 'not stored: it came through a redirect; call the final URL to have it cached'
  if (status < 200 || NEVER_STORED.includes(status)) return () => `not stored: a ${status} answers one request only`
  if (forbidsStoring(request)) return 'not stored: the request says cache-control: no-store'
  // §5.2.2.3: beside `must-understand`, `no-store` is meant for caches that do not know the status.
  if (directives.has('must-understand')) {
    if (!UNDERSTOOD.test(String(status))) return 'not stored: the response says must-understand, with an unknown status'
  } else if (directives.has('no-store')) return NO_STORE
  // Without these, the stored response would lose its own rules.
  if (withheldFields(directives, shared).some((name) => name === 'cache-control' || name === 'vary')) {
    return 'not stored: the response forbids keeping its own cache-control or vary header'
  }

  if (shared) {
    if (directives.get('private') === '') return 'not stored: the response says private, and this cache is `shared`'
    const isAuthorized = request.headers.has('authorization') || response.request?.headers.has('authorization')
    // §3.5
    if (isAuthorized && !['public', 's-maxage', 'must-revalidate'].some((name) => directives.has(name))) {
      return 'not stored: a `shared` cache needs public, s-maxage or must-revalidate to keep an authorized response'
    }
  }
  const permits = ['max-age', 'public', shared ? 's-maxage' : 'private']
  const isPermitted =
    HEURISTIC_STATUSES.includes(status) || headers.has('expires') || permits.some((name) => directives.has(name))
  return isPermitted ? undefined : () => `not stored: a ${status} is kept only if the server sends max-age or expires`
}

/** How much longer a store should keep an entry: while it is fresh, may be served stale, or may be revalidated. */
export function keepFor(entry: StoredResponse, settings: CallSettings, now: number): number {
  return Math.max(1, usefulFor(entry, headersOf(entry), settings, now))
}

function usefulFor(
  freshness: Freshness,
  headers: HttpResponse['headers'],
  settings: CallSettings,
  now: number,
): number {
  const { receivedAt, initialAge, lifetime, ttl } = freshness
  const freshFor = ttl ?? (lifetime ?? guessedLifetimeOf(headers, receivedAt)) - initialAge
  const { whileRevalidating, ifError } = staleWindowsOf(freshness, headers, settings)
  const left = receivedAt + freshFor - now
  const revalidatable = !settings.cannotValidate && hasValidator(headers) ? Math.max(0, left) + REVALIDATABLE_MS : 0
  return Math.ceil(Math.min(Math.max(left + whileRevalidating, left + ifError, revalidatable), LONGEST_MS))
}

/** Whether a response that was not stored shows that the stored one is out of date. */
export function supersedes(request: CacheCall, { status, meta, redirected }: HttpResponse): boolean {
  const isNews = redirected || [200, 204, 301, 308, 404, 410].includes(status)
  return isNews && !meta.synthetic && !forbidsStoring(request)
}

const forbidsStoring = ({ directives }: CacheCall): boolean => directives.has('no-store')
