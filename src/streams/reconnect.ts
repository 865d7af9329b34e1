import { ShallotError } from '../errors/base.js'
import { HttpError } from '../errors/http.js'
import { RELEASED_TRANSIENT } from '../errors/released.js'
import { UnavailableError } from '../errors/request.js'
import { reasonOf, throwIfAborted } from '../message/signal.js'
import { LONGEST_DELAY } from '../pipeline/countdown.js'

const SHORTEST_BACKOFF_MS = 50
const LONGEST_BACKOFF_MS = 30_000

/** Whether a later connection may fare better. */
export function isTransient(error: unknown): boolean {
  if (error instanceof HttpError) {
    const { status } = error
    // GitHub throttles with a 403.
    if (status === 403) return error.retryAfterMs !== undefined
    return status === 408 || status === 429 || (status >= 500 && status !== 501 && status !== 505)
  }
  if (!(error instanceof ShallotError)) return false
  // A layer may refuse calls during the very outage that we are waiting out.
  if (error instanceof UnavailableError || RELEASED_TRANSIENT.includes(error.code)) return true
  return 'transient' in error && error.transient === true
}

/** The wait before a reconnect, `inARow` being the number made since the stream last worked. Never less than asked. */
export function delayFor(askedMs: number, inARow: number, error: unknown, random: number): number {
  const backoff = inARow && Math.min(Math.max(askedMs, SHORTEST_BACKOFF_MS) * 2 ** inARow, LONGEST_BACKOFF_MS)
  const retryAfterMs = (error instanceof HttpError && error.retryAfterMs) || 0
  // Jitter spreads out the listeners of a server that has restarted.
  return Math.min(Math.round(Math.max(askedMs, backoff, retryAfterMs) * (1 + random / 5)), LONGEST_DELAY)
}

export function wait(delay: number, signal: AbortSignal | null | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    throwIfAborted(signal)
    const abort = (): void => {
      clearTimeout(timer)
      reject(reasonOf(signal as AbortSignal))
    }
    const timer = setTimeout(() => {
      signal?.removeEventListener('abort', abort)
      resolve()
    }, delay)
    signal?.addEventListener('abort', abort, { once: true })
  })
}
