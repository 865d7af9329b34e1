// Conditional requests, ours and the caller's (RFC 9111 §4.3).
import { HttpHeaders, parseHttpDate } from 'shallot-http'

const ENTITY_TAG = /(?:W\/)?"[^"]*"|[^\s,]+/g
// §3.2: these describe the stored bytes, which may have been decompressed since the server sent them.
const OF_THE_BYTES = ['content-length', 'content-encoding', 'content-range', 'etag']

const opaque = (tag: string): string => (tag.startsWith('W/') ? tag.slice(2) : tag)

export const hasValidator = (headers: HttpHeaders): boolean => headers.has('etag') || headers.has('last-modified')

export const isConditional = (asked: HttpHeaders): boolean =>
  asked.has('if-none-match') || asked.has('if-modified-since')

/** Makes a request ask whether the stored response still holds (§4.3.1). */
export function addValidators(request: HttpHeaders, stored: HttpHeaders): void {
  const [etag, modified] = [stored.get('etag'), stored.get('last-modified')]
  if (etag !== null) request.set('if-none-match', etag)
  if (modified !== null) request.set('if-modified-since', modified)
}

/**
 * Whether a 304 or a HEAD's answer is about the stored response (§4.3.4), or `undefined` if it does not say. Tags are
 * compared weakly, since servers weaken the tag of a body that they compress and not that of its 304.
 */
export function isAbout(stored: HttpHeaders, news: HttpHeaders): boolean | undefined {
  const [had, got] = [stored.get('etag'), news.get('etag')]
  if (had !== null && got !== null) return opaque(had) === opaque(got)
  const [was, is] = [stored.get('last-modified'), news.get('last-modified')]
  return was !== null && is !== null ? was === is : undefined
}

/** Whether a HEAD's 200 shows that the stored body still holds (§4.3.5). */
export function headConfirms(stored: HttpHeaders, head: HttpHeaders): boolean {
  const [had, got] = [stored.get('content-length'), head.get('content-length')]
  return isAbout(stored, head) === true && (had === null || got === null || had === got)
}

/** The stored headers, brought up to date (§3.2). */
export function updatedHeaders(stored: HttpHeaders, news: HttpHeaders): HttpHeaders {
  const updates = [...news].filter(([name]) => !OF_THE_BYTES.includes(name))
  // The old `Date` would make the renewed response as old as before.
  const kept = [...stored].filter(([name]) => name !== 'date' && !updates.some(([updated]) => updated === name))
  return new HttpHeaders([...kept, ...updates])
}

/** Whether the caller's own conditions say that it has this response already (§4.3.2). */
export function callerHas(asked: HttpHeaders, stored: HttpHeaders, now: number): boolean {
  const tags = asked.get('if-none-match')
  if (tags !== null) {
    const etag = stored.get('etag')
    return tags === '*' || (etag !== null && (tags.match(ENTITY_TAG) ?? []).some((tag) => opaque(tag) === opaque(etag)))
  }
  const since = parseHttpDate(asked.get('if-modified-since'), now) ?? -Infinity
  return (parseHttpDate(stored.get('last-modified') ?? stored.get('date'), now) ?? Infinity) <= since
}
