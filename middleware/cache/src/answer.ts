// Makes the response to one request from a whole stored response.
import { type HttpHeaders, HttpResponse, type ResponseMeta } from 'shallot-http'
import type { CacheCall } from './cache-call.js'
import { headersAtAge } from './entry.js'
import { ageOf } from './freshness.js'
import { byteRangeOf } from './range.js'
import type { StoredResponse } from './store.js'
import { callerHas, isConditional } from './validation.js'

export function answerFromStore(
  entry: StoredResponse,
  request: CacheCall,
  cache: 'hit' | 'stale',
  now: number,
): HttpResponse {
  const seconds = Math.max(0, Math.floor(ageOf(entry, now) / 1000))
  return answerOf(entry, headersAtAge(entry, seconds), request, { cache })
}

/** All of `entry` under these headers, or the part that was asked for, or a 304 if the caller has it. */
export function answerOf(
  { status, statusText, body }: StoredResponse,
  headers: HttpHeaders,
  request: CacheCall,
  meta: Partial<ResponseMeta>,
): HttpResponse {
  if (status === 200 && isConditional(request.headers) && callerHas(request.headers, headers, request.requestTime)) {
    const response = new HttpResponse({ status: 304, statusText: 'Not Modified', headers, meta })
    for (const name of ['content-length', 'content-type', 'content-encoding']) response.headers.delete(name)
    return response
  }
  const part = byteRangeOf(request, status, headers, body.length) ?? 'whole'
  if (part === 'whole') {
    return new HttpResponse({ status, statusText, headers, body: request.isHead ? undefined : body, meta })
  }
  const bytes = body.subarray(part.first, part.last + 1)
  const response = new HttpResponse({ status: 206, statusText: 'Partial Content', headers, body: bytes, meta })
  response.headers.set('content-range', `bytes ${part.first}-${part.last}/${body.length}`)
  response.headers.set('content-length', String(bytes.length))
  return response
}
