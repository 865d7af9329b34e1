import {
  type Context,
  type HttpHeaders,
  type HttpResponse,
  NetworkError,
  redactUrl,
  ShallotError,
  type Trip,
} from 'shallot-http'

/** What is logged of one call. A field that does not apply is absent. */
export interface LogRecord {
  /** In upper case. */
  method: string
  /**
   * The URL that was asked for, without credentials or fragment, and with `REDACTED` for each query value. It is
   * `about:invalid` for a call that was refused before any layer.
   */
  url: string
  /** The path as the caller wrote it, before `params`: `/users/:id`. */
  route: string
  /** The response's status, if there was a response. */
  status?: number
  /**
   * Why the call failed, unless its status says so: a `ShallotError`'s `code`, `'ABORTED'`, or the kind of any other
   * error (`'TypeError'`). `AbortSignal.timeout()` counts as `'ERR_TIMEOUT'`.
   */
  error?: string
  /** The system's code behind a network error, such as `'ECONNREFUSED'`. */
  cause?: string
  /** Milliseconds until the whole response or, for a stream, its headers. */
  durationMs: number
  /** Trips to the transport that the call has made. */
  attempts: number
  /** Each trip so far. Absent if there was none, as for a cache hit. */
  trips?: {
    /** `false` only if certainly nothing has left. */
    sent: boolean
    /** The last hop's status, if its headers arrived. */
    status?: number
    /** Why the trip failed, in the same words as the record's `error`. */
    error?: string
    /** The system's code behind a network error. */
    cause?: string
    /** How many redirects it followed, if any. */
    redirects?: number
    /** Milliseconds spent waiting for a connection, if the transport can tell. */
    connectMs?: number
    /** Milliseconds from the start of sending until the headers, if the transport can tell. */
    waitMs?: number
    /** Milliseconds from the headers until the end of the body, if the transport can tell. */
    downloadMs?: number
    /** Milliseconds that the whole trip took. */
    durationMs: number
  }[]
  /** What `cache()` did, if it was asked. */
  cache?: HttpResponse['meta']['cache']
  /** Whether the call joined another caller's flight. */
  shared: boolean
  /** `true` if a layer made the response up, as a circuit breaker's fallback. */
  synthetic?: boolean
  /**
   * The response's request id or, failing that, the request's. It is read from `x-request-id`, `request-id`,
   * `x-correlation-id`, `x-amzn-requestid` or `x-amz-request-id`, and left out unless it looks like an id.
   */
  requestId?: string
}

/** A call as it came in, since inner layers may change the request. */
export interface CallStart {
  readonly method: string
  readonly href: string
  readonly route: string
  readonly time: number
}

export type CallOutcome = Omit<LogRecord, 'method' | 'url' | 'route' | 'durationMs' | 'attempts' | 'trips'>

export const ABORTED = 'ABORTED'

const REQUEST_ID_HEADERS = ['x-request-id', 'request-id', 'x-correlation-id', 'x-amzn-requestid', 'x-amz-request-id']
// These three are other people's text, and are logged only in a shape that cannot hold a sentence or a line break.
const REQUEST_ID = /^[\w.:;=+/|{}-]{1,128}$/
const SYSTEM_CODE = /^[A-Z][A-Z\d_]{1,63}$/
const ERROR_KIND = /^[A-Za-z]{0,50}(Error|Exception)$/

export function startOf({ request: { method, href, route } }: Context): CallStart {
  return { method, href, route, time: performance.now() }
}

/** The record of a good answer, for a call that failed all the same. */
export function endedBy(record: LogRecord, error: unknown, { aborted }: Context): LogRecord {
  // The core also aborts a streamed call that has failed.
  return { ...record, error: codeOf(error, aborted && !(error instanceof ShallotError)) }
}

export function recordOf(start: CallStart, outcome: CallOutcome, ctx: Context, now: number): LogRecord {
  const { trips, attempts, aborted } = ctx
  return withoutAbsent({
    method: oneLine(start.method),
    url: oneLine(redactUrl(start.href)),
    route: oneLine(redactUrl(start.route)),
    durationMs: rounded(now - start.time),
    attempts,
    ...outcome,
    // An abort ends the last trip only. Earlier ones failed for reasons of their own.
    trips: trips.length > 0 ? trips.map((trip, at) => tripOf(trip, aborted && at === trips.length - 1)) : undefined,
  })
}

function tripOf(
  { sent, status, error, redirects, timings }: Trip,
  aborted: boolean,
): NonNullable<LogRecord['trips']>[0] {
  const { connect, wait, download, total } = timings
  return withoutAbsent({
    sent,
    status,
    error: error === undefined ? undefined : codeOf(error, aborted && !(error instanceof NetworkError)),
    cause: causeOf(error),
    redirects: redirects.length || undefined,
    connectMs: connect && rounded(connect),
    waitMs: wait && rounded(wait),
    downloadMs: download && rounded(download),
    durationMs: rounded(total),
  })
}

const rounded = (ms: number): number => Math.round(ms * 100) / 100

function withoutAbsent<Fields extends object>(fields: Fields): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as Fields
}

export function answered({ status, meta, headers, request }: HttpResponse): CallOutcome {
  const requestId = requestIdIn(headers) ?? requestIdIn(request.headers)
  return { status, cache: meta.cache, shared: meta.shared, synthetic: meta.synthetic, requestId }
}

/** No message is read: an error's text may quote a URL, a header or a body. */
export function failed(error: unknown, { aborted, request }: Context): CallOutcome {
  return {
    error: codeOf(error, aborted),
    cause: causeOf(error),
    shared: error instanceof ShallotError && error.shared === true,
    requestId: requestIdIn(request.headers),
  }
}

function codeOf(error: unknown, aborted: boolean): string {
  const { name } = Object(error)
  // A signal's reason can be anything. That of `AbortSignal.timeout()` has the same name as our own timeout.
  if (aborted) return name === 'TimeoutError' ? 'ERR_TIMEOUT' : ABORTED
  return error instanceof ShallotError ? error.code : (matching(ERROR_KIND, name) ?? 'Error')
}

/** Node's fetch puts the code one `cause` further down. */
function causeOf(error: unknown): string | undefined {
  if (!(error instanceof NetworkError)) return undefined
  const { code, cause } = Object(error.cause)
  return matching(SYSTEM_CODE, code) ?? matching(SYSTEM_CODE, Object(cause).code)
}

function requestIdIn(headers: HttpHeaders): string | undefined {
  return REQUEST_ID_HEADERS.map((name) => matching(REQUEST_ID, headers.get(name))).find(Boolean)
}

function matching(shape: RegExp, text: unknown): string | undefined {
  return typeof text === 'string' && shape.test(text) ? text : undefined
}

/** Escapes what could start a forged line or steer a terminal. */
function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, encodeURIComponent)
}
