import { ShallotError } from '../errors/base.js'
import type { DomainError } from '../errors/domain.js'
import type {
  ClientError,
  ConflictError,
  ForbiddenError,
  HttpError,
  NotFoundError,
  RateLimitedError,
  ServerError,
  UnauthorizedError,
  ValidationError,
} from '../errors/http.js'
import type { ParseError, SchemaError } from '../errors/parse.js'
import { InvalidRequestError, type NetworkError, type TimeoutError } from '../errors/request.js'
import { httpErrorBehind, keysOf } from './error-keys.js'
import type { Entry } from './error-map.js'

/** What to give for each kind of failure: a value, or a function of the error. */
export interface ErrorCases {
  readonly [status: number]: Entry<HttpError>
  readonly [shallotCode: `ERR_${string}`]: Entry<ShallotError>
  readonly [apiCode: string]: Entry<DomainError>
  readonly ERR_NETWORK?: Entry<NetworkError>
  readonly ERR_TIMEOUT?: Entry<TimeoutError>
  readonly ERR_HTTP?: Entry<HttpError>
  readonly ERR_CLIENT?: Entry<ClientError>
  readonly ERR_SERVER?: Entry<ServerError>
  readonly ERR_UNAUTHORIZED?: Entry<UnauthorizedError>
  readonly ERR_FORBIDDEN?: Entry<ForbiddenError>
  readonly ERR_NOT_FOUND?: Entry<NotFoundError>
  readonly ERR_CONFLICT?: Entry<ConflictError>
  readonly ERR_VALIDATION?: Entry<ValidationError>
  readonly ERR_RATE_LIMITED?: Entry<RateLimitedError>
  readonly ERR_PARSE?: Entry<ParseError>
  readonly ERR_SCHEMA?: Entry<SchemaError>
  readonly ERR_DOMAIN?: Entry<DomainError>
  /** Any other `ShallotError`. Bugs and aborts are still thrown. Default: none, and the error is thrown again. */
  readonly default?: Entry<ShallotError>
}

type ResultOf<Given> = Given extends (...args: never) => infer Result ? Result : Given

/**
 * Makes a function for `.catch()` that takes the most exact case: the API's code, the status, the code of the error's
 * class or of a parent class, then `default`. It throws again what it does not match. A status's case gets the
 * `HttpError`, even if an endpoint turned that into a `DomainError`.
 *
 * @example
 * const user = await getUser(client).catch(matchError({ 404: null, ERR_TIMEOUT: () => lastKnownUser }))
 */
export function matchError<const Cases extends ErrorCases>(
  cases: Cases,
): (error: unknown) => ResultOf<Cases[keyof Cases]>
export function matchError(cases: ErrorCases): (error: unknown) => unknown {
  if (typeof cases !== 'object' || cases === null || cases instanceof Error) {
    throw new InvalidRequestError('matchError() takes an object of cases: `.catch(matchError({ 404: null }))`')
  }
  return (error) => {
    if (!(error instanceof ShallotError)) throw error
    const key = [...keysOf(error), 'default'].find((key) => Object.hasOwn(cases, key))
    if (key === undefined) throw error
    const entry = cases[key]
    if (typeof entry !== 'function') return entry
    return entry((typeof key === 'number' ? httpErrorBehind(error) : error) as never)
  }
}
