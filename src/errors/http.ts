import type { HttpResponse } from '../message/response.js'
import { parseRetryAfter } from '../message/retry-after.js'
import { attachHidden, ShallotError } from './base.js'
import { type FieldErrors, readFieldErrors } from './field-errors.js'
import { excerpt } from './redact.js'
import { describeBody, reasonIn, requestIdOf } from './server-reason.js'

export const isAboutFields = (status: number): boolean => status === 400 || status === 422

/**
 * The server answered with a status of 400 or above. If the body was lost, the last trip's `error` says why, and the
 * response is empty, with `cache-control: no-store` so that no cache keeps it.
 */
export class HttpError extends ShallotError {
  static override readonly code: string = 'ERR_HTTP'
  override name = 'HttpError'
  /** The response's status. */
  declare readonly status: number
  /** The server's id for this request, from `x-request-id`, `request-id`, `x-correlation-id` or Amazon's headers. */
  declare readonly requestId: string | undefined
  /** Milliseconds that the server asked us to wait, if it did. */
  declare readonly retryAfterMs: number | undefined
  /** The parsed body. Left out when the error is printed. */
  declare readonly data: unknown
  /** The whole response. Left out when the error is printed. */
  declare readonly response: HttpResponse
  /** For 400 and 422, what the server found wrong with each field. Otherwise empty. */
  declare readonly fieldErrors: FieldErrors

  constructor(response: HttpResponse) {
    const { status, statusText, data, request } = response
    const trip = response.trips.at(-1)
    const said = typeof data === 'string' ? describeBody(response) : excerpt(reasonIn(data) ?? '', request)
    const reason = said || (trip?.error && trip.status === status ? 'body lost' : '')
    super(`${excerpt(`${status} ${statusText}`, request)}${reason && ` (${reason})`}`, { request })
    this.status = status
    this.requestId = requestIdOf(response)
    this.retryAfterMs = parseRetryAfter(response.headers)
    attachHidden(this, { data, response, fieldErrors: isAboutFields(status) ? readFieldErrors(data) : {} })
  }
}

/** A 4xx status. */
export class ClientError extends HttpError {
  static override readonly code: string = 'ERR_CLIENT'
  override name = 'ClientError'
  // Without a member of its own, TypeScript would take every HttpError for one of these.
  declare protected readonly blame: 'client'
}

/** A 5xx status. */
export class ServerError extends HttpError {
  static override readonly code: string = 'ERR_SERVER'
  override name = 'ServerError'
  declare readonly code: 'ERR_SERVER'
}

/** Status 401. */
export class UnauthorizedError extends ClientError {
  static override readonly code: string = 'ERR_UNAUTHORIZED'
  override name = 'UnauthorizedError'
  declare readonly status: 401
}

/** Status 403. */
export class ForbiddenError extends ClientError {
  static override readonly code: string = 'ERR_FORBIDDEN'
  override name = 'ForbiddenError'
  declare readonly status: 403
}

/** Status 404. */
export class NotFoundError extends ClientError {
  static override readonly code: string = 'ERR_NOT_FOUND'
  override name = 'NotFoundError'
  declare readonly status: 404
}

/** Status 409. */
export class ConflictError extends ClientError {
  static override readonly code: string = 'ERR_CONFLICT'
  override name = 'ConflictError'
  declare readonly status: 409
}

/** Status 422. `fieldErrors` says what to mend. */
export class ValidationError extends ClientError {
  static override readonly code: string = 'ERR_VALIDATION'
  override name = 'ValidationError'
  declare readonly status: 422
}

/** Status 429. `retryAfterMs` says when to come back. */
export class RateLimitedError extends ClientError {
  static override readonly code: string = 'ERR_RATE_LIMITED'
  override name = 'RateLimitedError'
  declare readonly status: 429
}

const BY_STATUS: Record<number, typeof HttpError> = {
  401: UnauthorizedError,
  403: ForbiddenError,
  404: NotFoundError,
  409: ConflictError,
  422: ValidationError,
  429: RateLimitedError,
}

export function httpErrorFor(response: HttpResponse): HttpError {
  return new (BY_STATUS[response.status] ?? (response.status < 500 ? ClientError : ServerError))(response)
}
