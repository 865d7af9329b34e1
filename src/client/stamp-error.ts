import { attachHidden, ShallotError } from '../errors/base.js'
import { NetworkError } from '../errors/request.js'
import { endedCalls, type TripLog } from '../trip/trip-log.js'

const FRAME = /^\s+at .*/gm

/**
 * Completes one of our errors as it leaves the client. Call it from the edge's own async function: the error was made
 * in a socket's or a timer's callback, and only here does the stack lead back to the caller.
 */
export function stampError(error: unknown, log: TripLog): void {
  // An error from a call made inside a layer (a token refresh) keeps that call's figures.
  if (!(error instanceof ShallotError) || endedCalls.has(error) || Object.isFrozen(error)) return
  endedCalls.set(error, log)
  error.attempts = log.attempts
  attachHidden(error, { trips: log.trips() })
  if (error instanceof NetworkError && log.entries.some((trip) => trip.sent)) error.sent = true

  // Other engines than V8 write frames in their own way, and their stacks are left alone.
  const callers = new Error().stack?.match(FRAME)?.slice(1)
  if (!callers) return
  const origin = error.stack?.match(FRAME)?.slice(0, 2) ?? []
  error.stack = [`${error.name}: ${error.message}`, ...new Set([...origin, ...callers])].join('\n')
}
