import { HttpError } from 'shallot-http'
import { isRefusal } from './refusal.js'

const EARLY_MS = 60_000
const FREE_FAILURES = 3
const FIRST_PAUSE_MS = 250
const LONGEST_BACKOFF_MS = 10_000
const LONGEST_PAUSE_MS = 60_000
const LATEST_SECOND_TRY_MS = 5000

/** When to renew a token: a minute before it expires, or half-way through a life of under two minutes. */
export function renewalAge(lifeMs: number): number {
  return lifeMs - Math.min(EARLY_MS, lifeMs / 2)
}

const askedPause = (error: unknown): number => (error instanceof HttpError && error.retryAfterMs) || 0

/** How long to wait before a failed request is made once more, or `undefined` if callers would wait too long. */
export function secondTryAfter(error: unknown, elapsedMs: number): number | undefined {
  const waitMs = Math.max(FIRST_PAUSE_MS, askedPause(error))
  return elapsedMs + waitMs <= LATEST_SECOND_TRY_MS ? waitMs : undefined
}

/** How long to leave the token endpoint alone after `failures` in a row, of which `error` is the last. */
export function pauseAfter(error: unknown, failures: number): number {
  if (isRefusal(error)) return LONGEST_PAUSE_MS
  // A blip costs no caller a pause.
  const backoff = failures <= FREE_FAILURES ? 0 : FIRST_PAUSE_MS * 2 ** (failures - FREE_FAILURES - 1)
  return Math.max(Math.min(backoff, LONGEST_BACKOFF_MS), Math.min(askedPause(error), LONGEST_PAUSE_MS))
}
