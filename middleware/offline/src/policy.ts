import {
  type Context,
  DestinationError,
  type HttpRequest,
  HttpResponse,
  NetworkError,
  sourceOf,
  UnavailableError,
} from 'shallot-http'
import type { QueuedWrite } from './record.js'

const WEBDAV_READS = new Set(['PROPFIND', 'REPORT', 'SEARCH'])
const TRY_LATER = new Set([401, 408, 425, 429])
const IN_PROGRESS = /in.?progress|in.?flight|outstanding|(being|still) process|key.in.use/i

export const isRead = ({ readOnly, method }: HttpRequest): boolean => readOnly || WEBDAV_READS.has(method)

/** Whether this is a write whose body can be stored. A stream cannot be, whoever makes it. */
export function isQueueable({ request }: Context): boolean {
  return !isRead(request) && request.replayable && typeof request.body !== 'function'
}

/** Why a write that failed with `error` is not queued, or `undefined` if it is. */
export function whyNotQueued(ctx: Context, error: unknown): string | undefined {
  if (ctx.aborted) return 'not queued: the call was aborted or its `timeout` ran out'
  if (!isOutage(error)) return 'not queued: the error is no passing network failure or open circuit'
  return wasDelivered(ctx, error) ? 'not queued: the server has already taken this write' : undefined
}

/** `sent` is not asked: a browser never knows, and the idempotency key covers a write that did arrive. */
export function isOutage(error: unknown): boolean {
  return error instanceof NetworkError ? error.transient : error instanceof UnavailableError
}

/** Whether a layer's own call failed after the server had taken the write, which then has nothing to wait for. */
function wasDelivered(ctx: Context, error: unknown): boolean {
  const { status = Infinity } = ctx.trips.at(-1) ?? {}
  return status < 400 && sourceOf(ctx, error) === 'other-call'
}

/** A write to a forbidden address is refused for good, as if with a 403. Any other error is thrown, and stops the flush. */
export function refusalFor({ url }: QueuedWrite, error: unknown): HttpResponse {
  // A refusal of another origin, such as a token endpoint's, says nothing about this write.
  if (!(error instanceof DestinationError && error.url?.startsWith(`${new URL(url).origin}/`))) throw error
  return new HttpResponse({ status: 403, body: error.message })
}

/** What the answer to a replay means for the write. */
export function verdictOn(response: HttpResponse): 'sent' | 'refused' | 'later' {
  const { status, headers, meta } = response
  // A made-up answer, such as a breaker's fallback, means that the server never saw the write.
  if (meta.synthetic || status >= 500 || TRY_LATER.has(status)) return 'later'
  // A server says 409 also while it is still working on an earlier request with this key.
  if (status === 409 && (headers.has('retry-after') || IN_PROGRESS.test(response.text()))) return 'later'
  return status >= 400 ? 'refused' : 'sent'
}
