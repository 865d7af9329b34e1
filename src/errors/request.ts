import { ShallotError, type ShallotErrorInit } from './base.js'

/** The call was refused before anything was sent: a bad option, URL, header, body or middleware. */
export class InvalidRequestError extends ShallotError {
  static override readonly code: string = 'ERR_INVALID_REQUEST'
  override name = 'InvalidRequestError'
  declare readonly code: 'ERR_INVALID_REQUEST'
}

/** What `NetworkError`'s constructor takes. */
export interface NetworkErrorInit extends ShallotErrorInit {
  /** `false` when the request certainly never left. Default: `true`. */
  sent?: boolean
  /** `false` when trying again cannot help. Default: `true`. */
  transient?: boolean
}

/** No whole response arrived: the connection failed, was reset, or cut the body short. */
export class NetworkError extends ShallotError {
  static override readonly code: string = 'ERR_NETWORK'
  override name = 'NetworkError'
  /** `false` when the request certainly never left. `true` means that the server may have acted on it. */
  declare sent: boolean
  /**
   * `false` when trying again cannot help: a bad certificate or TLS setting, invalid HTTP, a switch of protocols that
   * nobody asked for, or an address that the system refuses. A proxy's refusal of a tunnel is transient only if it is a
   * 408, a 429, or a 5xx other than 501 and 505.
   */
  declare readonly transient: boolean

  constructor(reason: string, init: NetworkErrorInit = {}) {
    super(reason, init)
    this.sent = init.sent ?? true
    this.transient = init.transient ?? true
  }
}

/** What `TimeoutError`'s constructor takes. */
export interface TimeoutErrorInit extends NetworkErrorInit {
  /** The option whose limit ran out. */
  option: 'timeout' | 'attemptTimeout' | 'idleTimeout'
  /** Whether the server was being waited for. Default: `true`. */
  duringTrip?: boolean
}

/** A time limit ran out. */
export class TimeoutError extends NetworkError {
  static override readonly code: string = 'ERR_TIMEOUT'
  override name = 'TimeoutError'
  /** The option whose limit ran out, and so the one to raise. */
  declare readonly option: TimeoutErrorInit['option']
  /**
   * `false` when the time went in a local queue or wait, or in a pause of our event loop, and not on the server. It is
   * `true` only if one of the call's own trips was waiting for the server when the limit ran out, and either the server
   * had two thirds of the time or no more than 20 ms went locally.
   */
  declare readonly duringTrip: boolean

  constructor(reason: string, init: TimeoutErrorInit) {
    super(`${reason}. Raise \`${init.option}\` to wait longer`, init)
    this.option = init.option
    this.duringTrip = init.duringTrip ?? true
  }
}

/** What `UnavailableError`'s constructor takes. */
export interface UnavailableErrorInit extends ShallotErrorInit {
  /** Milliseconds until a call may be let through. Default: not known. */
  retryAfterMs?: number
  /** Whether it is likely to pass in a moment, so that `retry()` waits. Default: if `retryAfterMs` is 1,000 or less. */
  brief?: boolean
}

/** This request was not sent, because a layer knows that the server cannot answer now. */
export class UnavailableError extends ShallotError {
  static override readonly code: string = 'ERR_UNAVAILABLE'
  override name = 'UnavailableError'
  /** Milliseconds until a call may be let through, if that is known. */
  declare readonly retryAfterMs: number | undefined
  /** Whether it is likely to pass in a moment, and so is worth waiting for. */
  declare readonly brief?: boolean

  constructor(reason: string, init: UnavailableErrorInit = {}) {
    super(reason, init)
    this.retryAfterMs = init.retryAfterMs
    this.brief = init.brief ?? (init.retryAfterMs ?? Infinity) <= 1000
  }
}

/** A redirect could not be followed: too many, a bad `Location`, a one-shot body, or `redirect: 'error'`. */
export class RedirectError extends ShallotError {
  static override readonly code: string = 'ERR_REDIRECT'
  override name = 'RedirectError'
  declare readonly code: 'ERR_REDIRECT'
}

/**
 * A body, line or event, or on Node a response's headers, is larger than its limit. This is no network failure, so it is
 * not retried, queued, counted by a circuit breaker or answered with a stale response.
 */
export class TooLargeError extends ShallotError {
  static override readonly code: string = 'ERR_TOO_LARGE'
  override name = 'TooLargeError'
  declare readonly code: 'ERR_TOO_LARGE'
}
