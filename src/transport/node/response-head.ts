import { NetworkError } from '../../errors/request.js'
import { HttpHeaders } from '../../message/headers.js'
import type { HttpRequest } from '../../message/request.js'
import { BARE } from '../../options/read-options.js'

/** Header values by lower-case name. A repeated header is a list. */
export type ParsedHeaders = Record<string, string | string[] | undefined>

// These take one value, so a list made of a repeat would mean something else, or nothing.
const SINGLE = /^(location|content-(type|range|disposition)|etag|last-modified|date|expires|age|retry-after)$/

/** Gathers a flat list of names and values. */
export function byName(fields: (string | string[])[], from = 0): ParsedHeaders {
  const headers: ParsedHeaders = Object.create(BARE)
  for (let at = from; at < fields.length; at += 2) {
    const name = String(fields[at]).toLowerCase()
    const value = fields[at + 1] ?? ''
    const earlier = headers[name]
    if (Array.isArray(earlier)) earlier.push(...[value].flat())
    else headers[name] = earlier === undefined ? value : [earlier, value].flat()
  }
  return headers
}

export function toHeaders(parsed: ParsedHeaders): HttpHeaders {
  const fields: string[] = []
  for (const name of Object.keys(parsed)) {
    const value = parsed[name]
    if (typeof value === 'string') fields.push(name, unpadded(value))
    else if (name === 'set-cookie') for (const cookie of value ?? []) fields.push(name, unpadded(cookie))
    else if (value) {
      const values = value.map(unpadded)
      fields.push(name, (SINGLE.test(name) ? [...new Set(values)] : values).join(', '))
    }
  }
  return HttpHeaders.of(fields)
}

/** undici does not see `chunked` before anything but spaces. It would give the chunks' sizes as data, and miss a cut. */
export function checkFraming(parsed: ParsedHeaders, request: HttpRequest): void {
  const coding = parsed['transfer-encoding']
  if (coding === undefined || coding === 'chunked') return
  const codings = [coding].flat().filter(Boolean).join()
  if (!/chunked/i.test(codings) || /(^|,)[ \t]*chunked *$/i.test(codings)) return
  const reason = 'the response has a tab or other text beside `chunked` in its `transfer-encoding`'
  throw new NetworkError(reason, { request, transient: false })
}

/** Whether the message says where its body ends. If not, a connection that was cut looks like the end. */
export function isFramed(headers: HttpHeaders): boolean {
  return headers.has('content-length') || /chunked$/i.test(headers.get('transfer-encoding') ?? '')
}

/** undici leaves the blanks after a value. `trim` would also take 0xA0, which may end a character of UTF-8. */
function unpadded(value: string): string {
  let end = value.length
  while (end > 0 && value.charCodeAt(end - 1) <= 0x20) end--
  return end === value.length ? value : value.slice(0, end)
}
