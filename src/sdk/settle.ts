import { ShallotError } from '../errors/base.js'
import { InvalidRequestError } from '../errors/request.js'

/** How a call ended. Check `ok` to reach `value` or `error`. */
export type Settled<T> = { ok: true; value: T } | { ok: false; error: ShallotError }

/** Turns a `ShallotError` into a value. Anything else, which is a bug or the caller's own abort, still rejects. */
export async function settle<T>(promise: PromiseLike<T>): Promise<Settled<T>> {
  if (typeof promise === 'function') {
    throw new InvalidRequestError('settle() takes a promise, so run the action: `settle(action(client))`')
  }
  try {
    return { ok: true, value: await promise }
  } catch (error) {
    if (error instanceof ShallotError) return { ok: false, error }
    throw error
  }
}
