import { ShallotError } from '../errors/base.js'
import { NetworkError } from '../errors/request.js'
import type { Call } from '../pipeline/call.js'

const FRAME = /^\s+at .*/gm
const stamped = new WeakSet<object>()

/**
 * Completes one of our errors as it leaves the client. Call it from the edge's own async function: the error was made
 * in a socket's or a timer's callback, and only here does the stack lead back to the caller.
 */
export function stampError(error: unknown, call: Call | undefined): void {
  // An error from a call made inside a layer (a token refresh) keeps that call's figures.
  if (!(error instanceof ShallotError) || stamped.has(error) || Object.isFrozen(error)) return
  stamped.add(error)
  error.attempts = call?.attempts ?? 0
  if (error instanceof NetworkError && call?.trips.some((trip) => trip.sent)) error.sent = true

  // Other engines than V8 write frames in their own way, and their stacks are left alone.
  const callers = new Error().stack?.match(FRAME)?.slice(1)
  if (!callers) return
  const origin = error.stack?.match(FRAME)?.slice(0, 2) ?? []
  error.stack = [`${error.name}: ${error.message}`, ...new Set([...origin, ...callers])].join('\n')
}
