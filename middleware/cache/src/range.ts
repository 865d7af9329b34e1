// One range of a whole stored response (RFC 9110 §14).
import { type HttpHeaders, parseHttpDate } from 'shallot-http'
import type { CacheCall } from './cache-call.js'

/** Offsets of the first and the last byte. */
export type ByteRange = { readonly first: number; readonly last: number } | 'whole'

const ONE_RANGE = /^bytes=(\d*)-(\d*)$/i

/** What the request wants of a body, or `undefined` if only the server can say: several ranges, or a bad one. */
export function byteRangeOf(
  request: CacheCall,
  status: number,
  stored: HttpHeaders,
  length: number,
): ByteRange | undefined {
  const range = request.headers.get('range')
  if (range === null || status !== 200 || request.isHead) return 'whole'
  // Offsets count encoded bytes, and a browser decodes a body yet leaves this header on it.
  if (stored.has('content-encoding')) return undefined
  const condition = request.headers.get('if-range')
  if (condition !== null && !matchesStrongly(condition, stored, request.requestTime)) return 'whole'

  const [, from, to] = ONE_RANGE.exec(range) ?? []
  if (!from && !to) return undefined
  const first = from ? Number(from) : Math.max(0, length - Number(to))
  const last = from && to ? Math.min(Number(to), length - 1) : length - 1
  return first <= last ? { first, last } : undefined
}

/** §13.1.5: parts may be joined only if the bytes are certainly the same. */
function matchesStrongly(condition: string, stored: HttpHeaders, now: number): boolean {
  if (condition.startsWith('"')) return condition === stored.get('etag')
  if (condition !== stored.get('last-modified')) return false
  // §8.8.2.2: within one second, a resource may have changed twice.
  return (parseHttpDate(stored.get('date'), now) ?? -Infinity) - (parseHttpDate(condition, now) ?? Infinity) >= 1000
}
