import { HttpHeaders, HttpResponse } from 'shallot-http'
import { ageOf } from './freshness.js'
import type { Terms } from './policy.js'
import { type StoredResponse, VERSION } from './store.js'

// Cookies belong to the call that fetched them, and the rest to one connection (RFC 9111 §3.1).
const NEVER_STORED = /^(set-cookie2?|connection|keep-alive|te|transfer-encoding|upgrade|proxy-.*)$/

// Saves checking every header again on each hit.
const checkedHeaders = new WeakMap<StoredResponse, HttpHeaders>()

export function entryOf(response: HttpResponse, terms: Terms, tags: readonly string[]): StoredResponse {
  const { status, statusText } = response
  const ofConnection = (response.headers.get('connection') ?? '').split(',').map((name) => name.trim().toLowerCase())
  const headers = [...response.headers].filter(([name]) => !NEVER_STORED.test(name) && !ofConnection.includes(name))
  return { version: VERSION, status, statusText, headers, body: response.bytes(), tags, ...terms }
}

export function responseOf(entry: StoredResponse, cache: 'hit' | 'stale', now: number): HttpResponse {
  const { status, statusText, body } = entry
  const response = new HttpResponse({ status, statusText, headers: headersOf(entry), body, meta: { cache } })
  response.headers.set('age', String(Math.max(0, Math.floor(ageOf(entry, now) / 1000))))
  return response
}

export function headersOf(entry: StoredResponse): HttpHeaders {
  let headers = checkedHeaders.get(entry)
  if (!headers) {
    headers = new HttpHeaders(entry.headers)
    headers.delete('age')
    checkedHeaders.set(entry, headers)
  }
  return headers
}
