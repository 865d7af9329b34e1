import type { CallContext } from './context.js'
import type { Context, Middleware } from './types.js'

/**
 * Whether `layer.onSettled` is yet to be called for this call. It is not once the caller has its answer, as in a
 * background refresh, or if another layer calls `layer` by hand. Ask before you leave work for `onSettled` to finish.
 */
export function willSettle<Options>(ctx: Context<Options>, layer: Middleware<Options>): boolean {
  return (ctx as unknown as CallContext).call?.settlers?.includes(layer as Middleware) ?? false
}
