// Which failures of a refresh end the session.
import { HttpError, ShallotError } from 'shallot-http'

// Registered, since a source may come from another copy of this package.
const IS_REFUSAL = Symbol.for('shallot-http.auth.isRefusal')
// RFC 6749, 5.2.
const NO = /^(invalid_(request|client|grant|scope)|unauthorized_client|unsupported_grant_type)$/
// RFC 6749, 4.1.2.1 and RFC 8628, 3.5.
const NOT_NOW = /^(temporarily_unavailable|server_error|slow_down|authorization_pending)$/

const saysNo = (status: number): boolean => status < 500 && status !== 408 && status !== 429

/**
 * What a token endpoint means by an answer without a token. An `unclear` one is a refusal if it comes twice in a row,
 * and an `unrelated` one, such as a firewall's 403, says nothing of the grant.
 */
export type Meaning = 'refusal' | 'unclear' | 'temporary' | 'unrelated'

/** `code` is the body's `error`, which some servers send with a 200. */
export function meaningOf(status: number, code: unknown): Meaning {
  const text = typeof code === 'string' ? code : ''
  if (!saysNo(status) || NOT_NOW.test(text)) return 'temporary'
  if (status === 401 || NO.test(text)) return 'refusal'
  return status === 400 || (status < 300 && code) ? 'unclear' : 'unrelated'
}

/** Whether an error ends the session. Of one that `markRefusal` has not seen, only the status is known. */
export function isRefusal(error: unknown): error is ShallotError {
  if (!(error instanceof ShallotError)) return false
  if (IS_REFUSAL in error) return error[IS_REFUSAL] === true
  return error instanceof HttpError && saysNo(error.status)
}

export function markRefusal(error: ShallotError, value: boolean): ShallotError {
  return Object.defineProperty(error, IS_REFUSAL, { value, configurable: true })
}

/** Runs a hook of `oauth2()`. A 4xx from a server that the hook calls must not pass for the token endpoint's refusal. */
export async function runHook<Result>(name: string, run: () => Result): Promise<Awaited<Result>> {
  try {
    return await run()
  } catch (cause) {
    throw isRefusal(cause) ? new ShallotError(`the \`${name}\` of oauth2() failed`, { cause }) : cause
  }
}
