import { type ShallotErrorInit, UnavailableError } from 'shallot-http'

/** The circuit is open, so this request was not sent. Earlier attempts of the same call may have been. */
export class CircuitOpenError extends UnavailableError {
  static override readonly code: string = 'ERR_CIRCUIT_OPEN'
  override name = 'CircuitOpenError'
  declare readonly code: 'ERR_CIRCUIT_OPEN'
  /** Milliseconds until a call may be let through. While a probe is out this is a guess, of a second at most. */
  declare readonly retryAfterMs: number

  constructor(retryAfterMs: number, init?: ShallotErrorInit & { brief?: boolean }) {
    const reason = `the circuit is open after too many failures. Try again in ${retryAfterMs} ms`
    super(reason, { ...init, retryAfterMs, brief: init?.brief ?? false })
  }
}
