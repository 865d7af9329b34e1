// When a stale response may be served (RFC 9111 §4.2.4, RFC 5861).
import { type HttpHeaders, type HttpResponse, NetworkError, UnavailableError } from 'shallot-http'
import { parseCacheControl, parseSeconds } from './cache-control.js'
import { saysPragmaNoCache } from './freshness.js'
import type { CallSettings } from './options.js'
import type { Freshness } from './store.js'

/** Times are in milliseconds past the end of freshness. */
export interface StaleWindows {
  /** Whether it may be served stale at all. */
  readonly isAllowed: boolean
  readonly whileRevalidating: number
  readonly ifError: number
}

const NEVER_STALE: StaleWindows = { isAllowed: false, whileRevalidating: 0, ifError: 0 }
const OUTAGE_STATUSES = [500, 502, 503, 504]

export function staleWindowsOf({ ttl }: Freshness, headers: HttpHeaders, settings: CallSettings): StaleWindows {
  const directives = parseCacheControl(headers.get('cache-control'))
  const isForced = settings.force && ttl !== null
  const isForbidden =
    directives.has('must-revalidate') ||
    directives.get('no-cache') === '' ||
    saysPragmaNoCache(headers) ||
    (settings.shared && (directives.has('proxy-revalidate') || directives.has('s-maxage')))
  if (isForbidden && !isForced) return NEVER_STALE

  // As with `ttl`, an option fills in where the server says nothing.
  const window = (name: string, option: number): number =>
    !directives.has(name) || (isForced && option > 0) ? option : (parseSeconds(directives.get(name)) ?? 0)
  return {
    isAllowed: true,
    whileRevalidating: window('stale-while-revalidate', settings.staleWhileRevalidate),
    ifError: window('stale-if-error', settings.staleIfError),
  }
}

/** Whether the server failed, or a layer answered in its place because it is failing. */
export function isOutageAnswer({ status, meta }: HttpResponse): boolean {
  return meta.synthetic === true || OUTAGE_STATUSES.includes(status)
}

/** Not an abort, nor a fault in the user's code: a stale answer would hide those. */
export function isOutageError(error: unknown): boolean {
  return error instanceof NetworkError || error instanceof UnavailableError
}
