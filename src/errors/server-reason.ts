import type { HttpResponse } from '../message/response.js'
import { excerpt } from './redact.js'

const REASON_FIELDS = [
  'detail',
  'message',
  'error_description',
  'errorDescription',
  'title',
  'error',
  'errors',
  'msg',
  '0',
]
const REQUEST_ID_HEADERS = ['x-request-id', 'request-id', 'x-correlation-id', 'x-amzn-requestid', 'x-amz-request-id']

/** A field of parsed JSON. Inherited properties are not the server's word. */
export function fieldOf(data: unknown, name: string): unknown {
  return data && typeof data === 'object' && Object.hasOwn(data, name) ? data[name as never] : undefined
}

/** The server's own short reason for an error, wherever the usual JSON shapes put it. */
export function reasonIn(data: unknown, depth = 0): string | undefined {
  if (typeof data === 'string') return data
  if (depth > 3 || !data) return undefined
  for (const name of REASON_FIELDS) {
    const reason = reasonIn(fieldOf(data, name), depth + 1)
    if (reason) return reason
  }
  return undefined
}

/** The reason in a body that may be JSON, or else all of it. Not redacted. */
export function reasonInText(text: string): string {
  try {
    return reasonIn(JSON.parse(text)) ?? text
  } catch {
    return text
  }
}

/** The content type and the start of the body, for an error about a body that nobody expected. */
export function describeBody(response: HttpResponse): string {
  const { request, headers } = response
  return `${excerpt(headers.get('content-type') ?? 'no content type')}: ${excerpt(response.text(), request) || 'empty'}`
}

export function requestIdOf({ headers }: HttpResponse): string | undefined {
  return REQUEST_ID_HEADERS.map((name) => headers.get(name)).find(Boolean) ?? undefined
}
