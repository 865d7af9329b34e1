import { ShallotError } from '../errors/base.js'
import { type HttpResponse, isResponse } from '../message/response.js'

/** Names a response or an error for `ctx.note`, as `a 503` or `ERR_TIMEOUT`. It reads no message, which may hold a secret. */
export function describeOutcome(outcome: HttpResponse | unknown): string {
  if (isResponse(outcome)) return `a ${outcome.status}`
  return outcome instanceof ShallotError ? outcome.code : 'an error'
}
