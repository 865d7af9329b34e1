import type { HttpResponse } from '../message/response.js'

/** What `If-Range` can name this body by, if anything promises that it stays the same byte for byte (RFC 9110 §13.1.5). */
export function validatorOf({ status, headers, request }: HttpResponse): string | undefined {
  if ((status !== 200 && status !== 206) || request.method !== 'GET') return undefined
  const etag = headers.get('etag')
  if (etag !== null) return /^(?!W\/)[^,\s]+$/i.test(etag) ? etag : undefined
  // A file may change twice within the second that its date names.
  const modified = headers.get('last-modified') ?? ''
  return Date.parse(headers.get('date') ?? '') - Date.parse(modified) >= 1000 ? modified : undefined
}

/** Some servers take a range in a header of their own, such as Azure's `x-ms-range`, or in the query. */
export function asksForRange({ request }: HttpResponse): boolean {
  return (
    [...request.headers].some(([name]) => /(?<!^if-)range$/i.test(name)) ||
    /[?&][^=&]*range=(?:bytes|\d*-)/i.test(request.href)
  )
}

interface ByteRange {
  from: number
  to: number
  /** Of the whole body. `Infinity` if the server does not know it. */
  size: number
}

/** The part of a body that a response says it holds. */
function rangeOf({ headers }: HttpResponse): ByteRange | undefined {
  const [, from, to, size] = /^bytes (\d+)-(\d+)\/(\d+|\*)$/i.exec(headers.get('content-range') ?? '') ?? []
  return size ? { from: Number(from), to: Number(to), size: size === '*' ? Infinity : Number(size) } : undefined
}

/** The range that a response holds, if that is less than the body and the request asked for all of it. */
export function shortfallOf(response: HttpResponse, askedForRange: boolean): ByteRange | undefined {
  const range = askedForRange ? undefined : rangeOf(response)
  return range && (range.from > 0 || range.to + 1 < range.size) ? range : undefined
}

export const describeShortfall = ({ from, to, size }: ByteRange): string =>
  `the server sent only bytes ${from} to ${to} of ${size < Infinity ? size : 'an unknown number'}`

/** How many bytes `Content-Range` promises, which shows a short body that has no `Content-Length`. */
export function promisedBy(response: HttpResponse): number | undefined {
  const range = rangeOf(response)
  const isTold = range && !response.headers.has('content-length') && !response.headers.has('content-encoding')
  return isTold ? Math.min(range.to + 1, range.size) - range.from : undefined
}

/** Whether `answer` is a page or a JSON error in place of the file that `first` began, as when a link has expired. */
export function isStandIn(first: HttpResponse, answer: HttpResponse): boolean {
  const [before, now = ''] = [first, answer].map(({ headers }) =>
    headers.get('content-type')?.split(';')[0]?.trim().toLowerCase(),
  )
  const tag = answer.headers.get('etag')
  return now !== before && /^text\/|[/+](json|xml)$/.test(now) && (tag === null || tag !== first.headers.get('etag'))
}

/** Whether `answer`, to a request for the bytes from `offset` on, begins the body again. */
export function beginsAgain(first: HttpResponse, answer: HttpResponse, offset: number): boolean {
  // Some servers answer a range with a 200 that holds only that range, and not all of them say so.
  if (answer.status !== 200 || /^bytes [1-9]/i.test(answer.headers.get('content-range') ?? '')) return false
  const length = answer.headers.get('content-length')
  if (offset === 0 || rangeOf(answer) || length === null) return true
  const size = sizeOf(first)
  return size === undefined || Number(length) !== size - offset
}

function sizeOf(first: HttpResponse): number | undefined {
  const length = first.headers.get('content-length')
  return rangeOf(first)?.size ?? (length === null ? undefined : Number(length))
}

/** The size of the whole body, if `part` carries on from byte `offset` of the very body that `first` began. */
export function sizeIfContinues(first: HttpResponse, part: HttpResponse, offset: number): number | undefined {
  const range = rangeOf(part)
  if (!range || range.size === Infinity) return undefined
  const { from, to, size } = range
  const hasTag = first.headers.has('etag')
  const agreesOn = (name: string): boolean => first.headers.get(name) === part.headers.get(name)
  const firstSize = sizeOf(first)
  const partLength = part.headers.get('content-length')
  const continues =
    part.status === 206 &&
    from === offset &&
    // Some servers obey `Range` and ignore `If-Range`.
    agreesOn(hasTag ? 'etag' : 'last-modified') &&
    agreesOn('content-encoding') &&
    // A validator holds for one resource, and a redirect may lead to another. A signed URL's query differs each time,
    // but a query may also name the file, and many files share a date.
    (hasTag ? first.url.split('?')[0] === part.url.split('?')[0] : first.url === part.url) &&
    // A decoded body has no length, and a range counts the bytes before decoding.
    (firstSize === undefined ? partLength !== null : firstSize === size) &&
    (partLength === null || Number(partLength) === to - offset + 1)
  return continues ? size : undefined
}
