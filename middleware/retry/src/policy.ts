import { type HttpRequest, type HttpResponse, NetworkError, TimeoutError } from 'shallot-http'
import type { Settings } from './options.js'

/** Whether another trip might get past this error. A user's own errors are never ours to judge. */
export function isTransient(error: unknown): error is NetworkError {
  if (!(error instanceof NetworkError) || !error.transient) return false
  // `timeout` is the whole call's, so no time is left for another trip.
  return !(error instanceof TimeoutError && error.option === 'timeout')
}

/** A stored or made-up answer says nothing of the server now, and asking again would only bring it back. */
export function isFromServer({ meta }: HttpResponse): boolean {
  return !meta.synthetic && meta.cache !== 'hit' && meta.cache !== 'stale'
}

/** Whether an answer shows that the server is coping. A flight that many callers shared shows it only once. */
export function isHealthy({ status, meta }: HttpResponse, { statuses }: Settings): boolean {
  return status < 500 && status !== 429 && !meta.shared && !statuses.includes(status)
}

/** Whether an answer is retried, or at least put to `shouldRetry`. */
export function isCandidate({ status }: HttpResponse, { statuses, shouldRetry }: Settings): boolean {
  return statuses.includes(status) || (shouldRetry !== undefined && status >= 400)
}

/** Whether sending the request again can do no harm. `shouldRetry` has no say in this. */
export function isSafeToResend(request: HttpRequest, error: NetworkError | undefined, { methods }: Settings): boolean {
  // A stream that was read, even in part, would go out short.
  if (!request.replayable) return false
  if (error?.sent === false) return true
  if (!methods) return request.idempotent
  return request.headers.has('idempotency-key') || methods.some((method) => method.toUpperCase() === request.method)
}
