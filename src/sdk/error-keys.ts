import type { ShallotError } from '../errors/base.js'
import { DomainError } from '../errors/domain.js'
import { HttpError } from '../errors/http.js'
import { RELEASED_PARENTS } from '../errors/released.js'

/** The names under which a table may list this error, the most exact first: API code, status, then each class's code. */
export function keysOf(error: ShallotError): (string | number)[] {
  const keys: (string | number)[] = []
  if (error instanceof DomainError && error.code !== DomainError.code) keys.push(error.code)
  const status = httpErrorBehind(error)?.status
  if (status !== undefined) keys.push(status)
  for (let kind = error.constructor; 'code' in kind; kind = Object.getPrototypeOf(kind)) {
    const code = String(kind.code)
    keys.push(code, RELEASED_PARENTS[code] ?? code)
  }
  return keys
}

/** The error itself, or the one that an endpoint turned into this `DomainError`. */
export function httpErrorBehind(error: ShallotError): HttpError | undefined {
  const behind = error instanceof DomainError ? error.cause : error
  return behind instanceof HttpError ? behind : undefined
}
