import type { Context } from 'shallot-http'
import { randomUuid } from 'shallot-http/kit'

const KEY = Symbol('retry.idempotencyKey')

/** A context whose request has an `Idempotency-Key`, if it needs one. Reads stay as they are, so they can be shared. */
export function withIdempotencyKey(ctx: Context): Context {
  const { idempotent, readOnly, headers } = ctx.request
  if (idempotent || readOnly || headers.has('idempotency-key')) return ctx
  // Kept with the call, since a layer further out may replay it, and the server must see the same key then.
  ctx.state[KEY] ??= randomUuid()
  const keyed = ctx.fork()
  keyed.request.headers.set('idempotency-key', ctx.state[KEY] as string)
  return keyed
}
