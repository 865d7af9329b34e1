import type { Dispatch } from '../outgoing.js'
import { byName, type ParsedHeaders } from '../response-head.js'

const LARGEST_HEAD = 64 * 1024
const EXPECTS_BODY = /^(POST|PUT|PATCH|QUERY|PROPFIND|PROPPATCH)$/

const TAKES_LISTS = Number.parseInt(process.versions.node, 10) >= 24

/** A request's head as `node:http2` takes it. `size` is that of its body, unless the body is a stream. */
export function requestHead(
  { method, path, headers }: Dispatch,
  authority: string,
  size: number | undefined,
): ParsedHeaders {
  const fields = [':authority', authority, ':method', method, ':scheme', 'https', ':path', path]
  for (let at = 0; at < headers.length; at += 2) {
    const name = (headers[at] as string).toLowerCase()
    const value = headers[at + 1] as string
    if (name === 'host') fields[1] = value || authority
    else if (name === 'te') {
      if (/\btrailers\b/i.test(value)) fields.push(name, 'trailers')
    } else if (name === 'content-length' && size !== undefined) {
      if (size > 0 && Number(value) !== size) throw lengthMismatch()
    } else if (name !== 'connection') fields.push(name, value)
  }
  if (size !== undefined && (size > 0 || EXPECTS_BODY.test(method))) fields.push('content-length', String(size))
  checkSize(fields)
  // Node copies an object several times, and a list not at all.
  return (TAKES_LISTS ? fields : byName(fields)) as ParsedHeaders
}

/** Node would report a larger head as a stream that the server refused, and give up the connection. */
function checkSize(fields: string[]): void {
  // This is the bound that nghttp2 works out before it compresses.
  let size = 17 + 6 * fields.length
  for (const field of fields) size += field.length
  if (size <= LARGEST_HEAD) return
  const error = new Error(`the URL and headers take about ${size} bytes, and the limit over HTTP/2 is ${LARGEST_HEAD}`)
  throw Object.assign(error, { code: 'ERR_HTTP2_HEAD_TOO_LARGE' })
}

/** The size that a request's `content-length` gives. */
export function announcedLength({ headers }: Dispatch): number | undefined {
  const found = headers.findIndex((name, at) => at % 2 === 0 && name.toLowerCase() === 'content-length')
  return found < 0 ? undefined : Number(headers[found + 1])
}

/** Has undici's code, so that the caller gets the same error on either protocol. */
export function lengthMismatch(): Error {
  const error = new Error('Request body length does not match content-length header')
  return Object.assign(error, { code: 'UND_ERR_REQ_CONTENT_LENGTH_MISMATCH' })
}

/** A response's headers, or nothing if they reach `limit` bytes. Node's own object drops some repeats. */
export function responseHeaders(raw: string[], limit: number): ParsedHeaders | undefined {
  // The first field is always `:status`.
  let size = 0
  for (let at = 2; at < raw.length; at++) size += (raw[at] as string).length
  return size < limit ? byName(raw, 2) : undefined
}
