// What layers ask of a call's record, answered in one place.
import { ShallotError } from '../errors/base.js'
import { NetworkError, TimeoutError } from '../errors/request.js'
import { type HttpResponse, isResponse } from '../message/response.js'
import type { Trip } from '../message/trip.js'
import type { Context } from '../pipeline/types.js'
import type { HopRecord } from './hop-record.js'
import { callOf, endedCalls, logOf, type TripLog } from './trip-log.js'

/** Where a response or an error came from. */
export type OutcomeSource = 'own-trip' | 'joined-flight' | 'other-call' | 'local'

/**
 * Whether the server may already have acted on this call, over all its trips and hops. It has not only if every trip
 * either never left or was refused with a 4xx, after no redirect but 307 or 308. Ask before you re-send a request that
 * is not `idempotent`. Pass the `outcome` that `next` gave, in case a layer further in answered in the server's place.
 * It is `true` while a trip is still under way.
 */
export function mayHaveActed(ctx: Context, outcome?: HttpResponse | unknown): boolean {
  const log = logOf(ctx)
  if (log.attempts > log.length) return true
  if (isResponse(outcome) && !isRefusal(outcome.status) && sourceOf(ctx, outcome) !== 'local') return true
  if (log.length === 0) return outcome instanceof NetworkError && outcome.sent && sourceOf(ctx, outcome) === 'local'
  return log.own.some((trip) => trip.isUnderWay || trip.hops.some(hopActs)) || log.trips().some(acts)
}

const isRefusal = (status: number): boolean => status >= 400 && status < 500
/** 307 and 308 ask for the same request elsewhere. The other redirects are how servers say that a write is done. */
const asksAgain = (status: number | undefined): boolean => status === 307 || status === 308

/** A hop's layer may have sent several, of which the trip shows only the last. */
const hopActs = ({ sent, status = 0 }: HopRecord): boolean => sent && !isRefusal(status) && !asksAgain(status)

function acts({ sent, status = 0, error, redirects }: Trip): boolean {
  const isRefused = error === undefined && isRefusal(status)
  return sent && !(isRefused && redirects.every((hop) => asksAgain(hop.status)))
}

/**
 * Where the response or error that `next` gave came from: one of this call's own trips, a flight that it joined,
 * another call that a layer made, or no server at all (a cache, a `synthetic` response, a layer's own error, an abort).
 * A layer that answers without `synthetic` speaks for the server, so its response counts as a trip's.
 */
export function sourceOf(ctx: Context, outcome: HttpResponse | unknown): OutcomeSource {
  if (isResponse(outcome)) {
    const { synthetic, cache, shared } = outcome.meta
    if (synthetic || cache === 'hit' || cache === 'stale') return 'local'
    return shared ? 'joined-flight' : 'own-trip'
  }
  if (outcome === undefined) return 'local'
  const log = logOf(ctx)
  if (outcome instanceof ShallotError && hasEndedAnother(outcome, log)) return 'other-call'
  const { own, timeouts, length } = log
  if (timeouts?.includes(outcome) || own.some(({ hops }) => hops.some(({ error }) => error === outcome))) {
    return 'own-trip'
  }
  if (!(outcome instanceof ShallotError)) return 'local'
  if (outcome.shared && length > own.length) return 'joined-flight'
  if (own.some(({ error, wasAborted }) => error === outcome && !wasAborted)) return 'own-trip'
  // A layer may have put the error in its own words.
  return outcome.cause instanceof ShallotError ? sourceOf(ctx, outcome.cause) : 'local'
}

/** Another copy of the package keeps a list of its own, but fills in `attempts` as an error leaves one of its clients. */
function hasEndedAnother(error: ShallotError, log: TripLog): boolean {
  return endedCalls.has(error) ? endedCalls.get(error) !== log : error.attempts > 0
}

/**
 * Whether an outcome shows that the server is failing: a 5xx or a network error from one of this call's own trips. A
 * timeout does not if the time went in a local queue or wait, or in a pause of our own event loop. Nor does
 * a network error while the browser says that it is offline.
 */
export function isServerFailure(ctx: Context, outcome: HttpResponse | unknown): boolean {
  const isFailure = isResponse(outcome)
    ? outcome.status >= 500
    : outcome instanceof NetworkError && !isOffline() && (!(outcome instanceof TimeoutError) || outcome.duringTrip)
  return isFailure && sourceOf(ctx, outcome) === 'own-trip'
}

const isOffline = (): boolean => globalThis.navigator?.onLine === false

/**
 * For a layer that lets a call wait for another's flight: adds that flight's trips to the call's, and to `attempts`, so
 * that an outer `retry()` counts them. Pass the waiting call's context, and the `trips` of the one that the flight ran on.
 * Also set `meta.shared` on the waiting call's copy of the response, or `shared` on its copy of the error, so that a
 * failure counts against the server once. A layer that answers from a store does neither.
 *
 * Calls may share a flight only if they agree on `identify`, `shapingOptionsOf` and `ctx.state[DATA_VERSION]`.
 */
export function joinTrips(ctx: Context, trips: readonly Trip[]): void {
  for (const trip of trips) {
    logOf(ctx).add(trip)
    callOf(ctx).observer?.trip()
  }
}
