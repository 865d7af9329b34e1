import { type HttpResponse, isResponse } from '../message/response.js'
import type { Context } from '../pipeline/types.js'
import { mayHaveActed } from '../trip/questions.js'

/**
 * Why sending this call again could do harm, in words for `ctx.note`, or `undefined` if it is safe. It is safe if the
 * body can be sent twice, and the request is idempotent or the server cannot have acted on it. Whether another try is
 * worth making is for you to judge. `outcome` is the response or the error that `next` gave.
 *
 * @example
 * if (whyNotResend(ctx, error)) throw error
 */
export function whyNotResend(
  ctx: Context,
  outcome: HttpResponse | unknown,
  options?: {
    /** Whether it may reach the server twice. Default: by its method or `Idempotency-Key`, also one added further in. */
    idempotent?: boolean
  },
): string | undefined {
  const { replayable, idempotent, method } = ctx.request
  // A stream that was read, even in part, would go out short.
  if (!replayable) return 'its body is a stream, which can be sent once; pass a function that makes the stream'
  const sent = isResponse(outcome) ? outcome.request : undefined
  const isRepeatable = options?.idempotent ?? (idempotent || (sent?.idempotent && sent.method === method))
  if (isRepeatable || !mayHaveActed(ctx, outcome)) return undefined
  return `the server may have acted on this ${method}; send an idempotency-key if it takes one`
}
