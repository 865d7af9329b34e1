import type { HttpRequest } from '../message/request.js'
import { NO_TRIPS, type Trip } from '../message/trip.js'
import { excerpt, redactUrl } from './redact.js'
import { RELEASED_PARENTS } from './released.js'

/** The method that `console.log` calls on Node, Bun and Deno. */
export const INSPECT: unique symbol = Symbol.for('nodejs.util.inspect.custom')

/** What every error's constructor takes. */
export interface ShallotErrorInit {
  /** The request that failed. Its method and redacted URL open the message. Default: none. */
  request?: HttpRequest
  /** The error behind this one. Default: none. */
  cause?: unknown
}

/**
 * The root of every error that Shallot throws. A middleware's own error extends it and sets `static code` and `name`.
 *
 *     ShallotError
 *     ├─ InvalidRequestError
 *     ├─ NetworkError ─ TimeoutError
 *     ├─ HttpError
 *     │  ├─ ClientError ─ UnauthorizedError, ForbiddenError, NotFoundError, ConflictError,
 *     │  │                ValidationError, RateLimitedError
 *     │  └─ ServerError
 *     ├─ ParseError ─ SchemaError
 *     ├─ DestinationError, RedirectError, TooLargeError, UnavailableError
 *     └─ DomainError
 */
export class ShallotError extends Error {
  /** The `code` of this class's errors. */
  static readonly code: string = 'ERR_SHALLOT'

  override name = 'ShallotError'
  /** Names the kind of failure. Fixed for each class. */
  readonly code: string
  /** The request's method, if there was a request. */
  readonly method: string | undefined
  /** The request's URL with its query values redacted, if there was a request. */
  readonly url: string | undefined
  /** Trips to the transport that the call made. */
  attempts = 0
  /** The call's trips, in order. Left out when the error is printed. */
  declare readonly trips: readonly Trip[]
  /** `true` on the copy that a call gets when it joined another's flight and that failed. */
  declare shared?: boolean
  /** @internal Someone else's text without the request's secrets. Not a `#private`, so that an error can be copied. */
  declare readonly redact: (text: string) => string

  constructor(reason: string, { request, cause }: ShallotErrorInit = {}) {
    const url = request && excerpt(redactUrl(request.href), undefined, 500)
    super(request ? `${request.method} ${url}: ${reason}` : reason)
    this.code = new.target.code
    this.method = request?.method
    this.url = url
    attachHidden(this, { redact: (text: string) => excerpt(text, request) })
    attachGetter(this, 'trips', () => request?.record?.trips() ?? NO_TRIPS)
    if (cause !== undefined) attachCause(this, cause)
  }

  /** Classes are matched by `code`, so that `instanceof` holds across two copies of the package. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: `this` is the subclass on the right of `instanceof`
    return isOfKind(value, this)
  }

  /** The error's short, safe fields: no body, header or query value. */
  toJSON(): Record<string, unknown> {
    const { cause } = this
    return {
      ...(this as object),
      message: this.message,
      cause:
        cause instanceof ShallotError ? cause.toJSON() : isError(cause) ? summarize(cause, this.redact) : undefined,
    }
  }

  /** @internal */
  [INSPECT](_depth: number, options: unknown, inspect?: (value: unknown, options: unknown) => string): unknown {
    const { name, message, ...fields } = JSON.parse(JSON.stringify(this))
    const frames = this.stack?.match(/^\s+at .*/gm) ?? []
    return `${[`${name}: ${message}`, ...frames].join('\n')} ${(inspect ?? JSON.stringify)(fields, options as never)}`
  }
}

/** Also by tag, since under Jest the errors that Node makes belong to another realm. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || Object.prototype.toString.call(value) === '[object Error]'
}

function isOfKind(value: unknown, wanted: typeof ShallotError): boolean {
  // A subclass with no code of its own has its parent's, and would match all of the parent's errors.
  const code = Object.hasOwn(wanted, 'code') && wanted.code
  for (let kind = Object.getPrototypeOf(Object(value)); kind; kind = Object.getPrototypeOf(kind)) {
    const own = INSPECT in kind ? kind.constructor.code : undefined
    if (kind === wanted.prototype || own === code || RELEASED_PARENTS[own] === code) return true
  }
  return false
}

function summarize({ name, message, code }: Error & { code?: unknown }, redact: (text: string) => string): object {
  return { name, code, message: redact(message.replace(/https?:\S+/g, redactUrl)) }
}

/** Adds fields that a program can read but that no logger walks into. */
export function attachHidden(target: object, fields: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(fields)) {
    Object.defineProperty(target, name, { value, writable: true, configurable: true, enumerable: false })
  }
}

/** As a getter: Node prints an uncaught error's cause whole, bypassing our inspect method, but it calls no getter. */
export function attachCause(error: Error, cause: unknown): void {
  attachGetter(error, 'cause', () => cause)
}

/** A hidden field that is worked out when it is read, until somebody sets it. */
function attachGetter(target: object, name: string, get: () => unknown): void {
  function set(this: object, value: unknown): void {
    attachHidden(this, { [name]: value })
  }
  Object.defineProperty(target, name, { get, set, configurable: true })
}
