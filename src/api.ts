// All that `shallot-http` exports on every runtime. Each entry point adds `createClient` and `undiciTransport`.

export { status } from './client/status.js'
export type { Client, StreamedResponse } from './client/types.js'
export { timelineLayer } from './debug/layer.js'
export { ShallotError, type ShallotErrorInit } from './errors/base.js'
export { DestinationError } from './errors/destination.js'
export { DomainError, type DomainErrorInit } from './errors/domain.js'
export type { FieldErrors } from './errors/field-errors.js'
export {
  ClientError,
  ConflictError,
  ForbiddenError,
  HttpError,
  NotFoundError,
  RateLimitedError,
  ServerError,
  UnauthorizedError,
  ValidationError,
} from './errors/http.js'
export { ParseError, SchemaError } from './errors/parse.js'
export { redactUrl } from './errors/redact.js'
export {
  InvalidRequestError,
  NetworkError,
  RedirectError,
  TimeoutError,
  TooLargeError,
  UnavailableError,
  type UnavailableErrorInit,
} from './errors/request.js'
export { type Caller, type IdentifyOptions, identify, identitiesOf } from './identity/caller.js'
export { DATA_VERSION } from './identity/data-version.js'
export { digest } from './identity/digest.js'
export { PER_REQUEST_HEADERS, PROTOCOL_HEADERS, TRACING_HEADERS } from './identity/headers.js'
export { type PinnedBody, pinBody } from './identity/pin-body.js'
export { shapingOptionsOf } from './identity/shaping-options.js'
export { type SerializedBody, serializeBody } from './message/body.js'
export { type HeadersInput, HttpHeaders } from './message/headers.js'
export { parseHttpDate } from './message/http-date.js'
export type { HttpRequest } from './message/request.js'
export { HttpResponse, type HttpResponseInit, type ResponseMeta } from './message/response.js'
export { parseRetryAfter } from './message/retry-after.js'
export { routeOf } from './message/route.js'
export type { Trip, TripTimings } from './message/trip.js'
export { type OptionRule, readOptions } from './options/read-options.js'
export type {
  ClientOptions,
  ParamValue,
  Progress,
  Query,
  RequestOptions,
  ResponseType,
} from './pipeline/client-options.js'
export { compose } from './pipeline/compose.js'
export { willSettle } from './pipeline/settlers.js'
export type {
  CancellableContext,
  Context,
  DetachedContext,
  Hop,
  Middleware,
  Next,
  NoOptions,
  Settled,
  Status,
  StatusRow,
  Transport,
} from './pipeline/types.js'

export type { TlsOptions, UndiciTransportOptions } from './transport/node/options.js'
export { type FetchTransportOptions, fetchTransport } from './transport/web/fetch.js'
export { isServerFailure, joinTrips, mayHaveActed, type OutcomeSource, sourceOf } from './trip/questions.js'
