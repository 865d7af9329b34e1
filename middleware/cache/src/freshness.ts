import { type HttpHeaders, parseHttpDate } from 'shallot-http'
import { type Directives, parseSeconds } from './cache-control.js'
import type { CallSettings } from './options.js'
import type { StoredResponse } from './store.js'

/** How long the server says that a response is fresh (RFC 9111 §4.2.1), or `null` if it says nothing. */
export function lifetimeOf(headers: HttpHeaders, directives: Directives, receivedAt: number): number | null {
  if (directives.has('no-cache')) return 0
  if (directives.has('max-age')) return parseSeconds(directives.get('max-age')) ?? 0
  if (headers.has('expires')) {
    // §5.3: an invalid date, such as "0", is in the past.
    const expires = parseHttpDate(headers.get('expires'), receivedAt) ?? -Infinity
    return Math.max(0, expires - (parseHttpDate(headers.get('date'), receivedAt) ?? receivedAt))
  }
  // Neither gives a lifetime, but a server that sends one wants no guess made.
  return directives.has('must-revalidate') || saysPragmaNoCache(headers) ? 0 : null
}

/** How old a response was on arrival (§4.2.3). */
export function initialAgeOf(headers: HttpHeaders, sentAt: number, receivedAt: number): number {
  const date = parseHttpDate(headers.get('date'), receivedAt) ?? receivedAt
  // `Date` is rounded down to a second, which would otherwise eat up to all of a `max-age=1`.
  const apparentAge = receivedAt - date - 999
  const declaredAge = parseSeconds(headers.get('age')?.split(',')[0]?.trim()) ?? 0
  return Math.max(0, apparentAge, declaredAge + receivedAt - sentAt)
}

export const ageOf = (entry: StoredResponse, now: number): number => entry.initialAge + now - entry.receivedAt

/** How much longer `entry` is fresh for a call with these settings. It is stale at 0 or less. */
export function freshnessLeft(entry: StoredResponse, { ttl, force }: CallSettings, now: number): number {
  const held = now - entry.receivedAt
  // The clock was set back, so the age is unknown. A little is allowed, for a store that machines share.
  if (held < -1000) return 0
  const byServer = entry.lifetime === null ? 0 : entry.lifetime - ageOf(entry, now)
  if (ttl === false || entry.status !== 200 || (entry.lifetime !== null && !force)) return byServer
  // One call's long `ttl` does not make another accept what it finds too old.
  return Math.min(ttl - held, entry.ttl === null ? byServer : entry.ttl - held)
}

export function saysPragmaNoCache(headers: HttpHeaders): boolean {
  const pragma = headers.get('pragma')
  return pragma !== null && !headers.has('cache-control') && /no-cache/i.test(pragma)
}
