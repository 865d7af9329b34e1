import type { HttpResponse } from '../message/response.js'
import { attachHidden, ShallotError } from './base.js'
import { requestIdOf } from './server-reason.js'

/** What `DomainError`'s constructor takes. */
export interface DomainErrorInit {
  /** The API's own error code. Default: the class's `code`. */
  code?: string
  /** The response that reported the error. Default: none. */
  response?: HttpResponse
  /** The error behind this one. Default: none. */
  cause?: unknown
}

/** An error in an API's own terms, such as `insufficient_funds`. Its `code` is the API's. */
export class DomainError extends ShallotError {
  static override readonly code: string = 'ERR_DOMAIN'
  override name = 'DomainError'
  /** The API's own error code. */
  override readonly code: string
  /** The response's status. */
  readonly status: number | undefined
  /** The server's id for this request. */
  readonly requestId: string | undefined
  /** The parsed body. Left out when the error is printed. */
  declare readonly data: unknown

  constructor(reason: string, { code, response, cause }: DomainErrorInit = {}) {
    super(reason, { request: response?.request, cause })
    this.code = code ?? new.target.code
    this.status = response?.status
    this.requestId = response && requestIdOf(response)
    this.attempts = response?.meta.attempts ?? 0
    attachHidden(this, { data: response?.data })
  }
}
