import { InvalidRequestError } from '../errors/request.js'
import { handled } from '../message/callbacks.js'
import type { Context } from '../pipeline/types.js'

/** What a user's `key` option calls this call, or else its origin. Throws, naming `layer`, if that is no string. */
export function readKey(layer: string, ctx: Context, key: ((ctx: Context) => string) | undefined): string {
  const { request } = ctx
  const name = key ? handled(key(ctx)) : request.origin
  if (typeof name === 'string') return name
  throw new InvalidRequestError(`${layer}(): \`key\` must return a string, not ${typeof name}`, { request })
}

let hidden = 0

/**
 * What a status row calls `key`: the call's origin as it is, and anything else by a new number, such as `#7`. A user's
 * key may be a token or a tenant, which a hash would let a reader guess. Ask once, and keep it with the key's state.
 */
export function showKey(key: string, ctx: Context): string {
  return key === ctx.request.origin ? key : `#${++hidden}`
}
