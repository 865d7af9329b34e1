// Turns the record of a play into figures, and holds those of standard() against the criteria.
import { median } from '../statistics.mjs'

const SETTLED_AFTER_MS = 3000
const MOST_REQUESTS_PER_CALL = 1 / 20
const MOST_FAILURE_MS = 100
const HELD_UP_MS = 100
const NARROW_SHARE = 0.01

/** How long after an outage of this length calls may still fail. */
export const allowedRecoveryMs = (outageMs) => Math.min(Math.max(outageMs / 2, 1000), 30_000)

export function figuresOf({ calls, requests, outage }) {
  const failed = calls.filter(({ error }) => error)
  const counts = { calls: calls.length, failed: failed.length, errors: [...new Set(failed.map(({ error }) => error))] }
  counts.lateMs = calls.reduce((most, { lateMs }) => Math.max(most, lateMs), 0)
  if (!outage) return counts

  const isSettled = (time) => time >= outage.from + SETTLED_AFTER_MS && time < outage.to
  const settled = calls.filter(({ from }) => isSettled(from))
  // Calls succeed again once one has, and none that starts later fails.
  const lastFailure = failed.reduce((latest, { from }) => Math.max(latest, from), 0)
  const firstSuccess = calls.find(({ from, to, error }) => !error && from > lastFailure && to >= outage.to)
  return {
    ...counts,
    outageMs: outage.to - outage.from,
    requestsPerCall: requests.filter(({ at }) => isSettled(at)).length / settled.length,
    failureMs: median(settled.filter(({ error }) => error).map(({ from, to }) => to - from)),
    recoveryMs: firstSuccess ? firstSuccess.to - outage.to : Infinity,
  }
}

/** Each gives rows of `[what, figure, the most that it may be]`. */
const CRITERIA = {
  noWorse: ({ standard, retry }) => [[`failed calls (${standard.errors.join(', ')})`, standard.failed, retry.failed]],
  outage: ({ standard }) => [
    ['requests for each call', standard.requestsPerCall, MOST_REQUESTS_PER_CALL],
    ['ms for the median call to fail', standard.failureMs, MOST_FAILURE_MS],
    ['ms until calls succeed again', standard.recoveryMs, allowedRecoveryMs(standard.outageMs)],
  ],
}

const TRACES = {
  serverError: (requests) => requests.some(({ status }) => status >= 500),
  newWorker: (requests) => requests.some(({ worker }) => worker !== requests[0].worker),
  spentConnection: (requests) => requests.some(({ isLast }) => isLast),
}

/** What a play missed, in words. A figure that could not be measured is a miss. */
export function missesOf({ criterion, trace }, records, figures) {
  if (!TRACES[trace](records.retry.requests)) return [`nginx's log shows no ${trace}, so nothing was tried`]
  const missed = (CRITERIA[criterion]?.(figures) ?? []).filter(([, figure, most]) => !(figure <= most))
  return missed.map(([what, figure, most]) => `${what}: ${Number(figure.toFixed(3))}, where ${most} is the most`)
}

/** Whether a miss deserves a second play: the machine held up the clients, or the two lost nearly the same number. */
export function mayBeNoise({ criterion }, { standard, retry }) {
  const isNarrow = criterion === 'noWorse' && standard.failed - retry.failed <= standard.calls * NARROW_SHARE
  return isNarrow || standard.lateMs > HELD_UP_MS
}
