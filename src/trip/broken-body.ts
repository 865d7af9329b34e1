import { ShallotError } from '../errors/base.js'
import { NO_BYTES } from '../message/bytes.js'
import type { HttpResponse } from '../message/response.js'
import type { Context } from '../pipeline/types.js'

/**
 * Whether a response stands although its body failed with `error`. An error's status says more than its page does.
 * The body is then empty, so that a part is never taken for the whole, and no cache may keep it.
 */
export function outlivesBody(ctx: Context, response: HttpResponse, error: unknown): boolean {
  if (response.status < 400 || ctx.aborted || !(error instanceof ShallotError)) return false
  // The trip keeps the reason. A transport that is called outside a trip has no hop.
  if (ctx.hop) Object.assign(ctx.hop, { error })
  response.content = NO_BYTES
  response.headers.delete('content-length')
  response.headers.set('cache-control', 'no-store')
  return true
}
