import { ShallotError, type ShallotErrorInit } from 'shallot-http'

/** The circuit is open, so this request was not sent. Earlier attempts of the same call may have been. */
export class CircuitOpenError extends ShallotError {
  static override readonly code: string = 'ERR_CIRCUIT_OPEN'
  override name = 'CircuitOpenError'
  declare readonly code: 'ERR_CIRCUIT_OPEN'
  /** Milliseconds until a call may be let through. While a probe is out this is a guess, of a second at most. */
  readonly retryAfterMs: number

  constructor(retryAfterMs: number, init?: ShallotErrorInit) {
    super(`the circuit is open after too many failures. Try again in ${retryAfterMs} ms`, init)
    this.retryAfterMs = retryAfterMs
  }
}
