import { TimeoutError } from '../errors/request.js'
import type { HttpRequest } from '../message/request.js'
import type { CallRecord, Trip } from '../message/trip.js'
import type { CallContext } from '../pipeline/context.js'
import type { Elapsed, Expiry } from '../pipeline/scope.js'
import type { Context } from '../pipeline/types.js'
import { TripRecord } from './trip-record.js'

/** Local time that no call is short of, in milliseconds. */
const NEGLIGIBLE_MS = 20

/**
 * All trips of one call: its own as they are written down, and a joined flight's as copies. It holds no context, so a
 * response or an error can keep it after the call.
 */
export class TripLog implements CallRecord, Expiry {
  /** The same as `length`, unless a layer has set `ctx.attempts`. */
  attempts = 0
  entries: readonly (TripRecord | Trip)[] = []
  /** The errors of deadlines that passed while one of the call's own trips was under way. */
  timeouts: unknown[] | undefined
  readonly #timeout: number

  constructor(timeout: number) {
    this.#timeout = timeout
  }

  get length(): number {
    return this.entries.length
  }

  get own(): TripRecord[] {
    return this.entries.filter((entry) => entry instanceof TripRecord)
  }

  /** Whether any request may have left. An attempt that a layer counted without a trip is taken for one that did. */
  get sent(): boolean {
    return this.attempts > this.length || this.entries.some((entry) => entry.sent)
  }

  add(entry: TripRecord | Trip): void {
    // Made to size, since `push` or a spread would set aside room for 17 trips in every call.
    this.entries = this.entries.concat([entry])
    this.attempts++
  }

  trips(count?: number): readonly Trip[] {
    const entries = this.entries.slice(0, count)
    return Object.freeze(entries.map((entry) => (entry instanceof TripRecord ? entry.copy() : entry)))
  }

  timeoutError(request: HttpRequest, elapsed: Elapsed): TimeoutError {
    const { own, sent } = this
    const init = { request, option: 'timeout', sent, duringTrip: wasSpentOnServer(own, elapsed) } as const
    const error = new TimeoutError(`timed out after ${this.#timeout} ms`, init)
    if (own.some((trip) => trip.isUnderWay)) this.timeouts = [...(this.timeouts ?? []), error]
    return error
  }
}

/** The call that each error has ended. */
export const endedCalls: WeakMap<object, TripLog | undefined> = new WeakMap()

export const callOf = (ctx: Context): CallContext['call'] => (ctx as CallContext).call
export const logOf = (ctx: Context): TripLog => callOf(ctx).record as TripLog

/** Whether a limit ran out while `trips` waited for the server, and the server had at least two thirds of the time. */
export function wasSpentOnServer(trips: readonly TripRecord[], { since, paused }: Elapsed): boolean {
  const now = performance.now()
  const serverTime = trips.reduce((sum, trip) => sum + trip.serverTime(now), 0) - paused
  return trips.some((trip) => trip.awaitsServer) && isFairShare(serverTime, now - since - serverTime)
}

export function isFairShare(serverTime: number, localTime: number): boolean {
  return localTime <= Math.max(NEGLIGIBLE_MS, serverTime / 2)
}
