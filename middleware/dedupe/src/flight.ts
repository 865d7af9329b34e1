import { type Context, type DetachedContext, type HttpResponse, joinTrips, type Next, TimeoutError } from 'shallot-http'
import { copyError, copyResponse } from './copies.js'
import type { FlightRegistry } from './flight-registry.js'
import type { RequestKey } from './request-key.js'

/** How long a flight takes joiners, in milliseconds. The server may have lost its request. */
const OPEN_FOR = 5000
const OUT_TOO_LONG = `not shared: the same request has been out for over ${OPEN_FOR / 1000} s, and may be lost`
const NO_FLIGHTS: readonly Flight[] = []

/** Gives a joiner its copy of the outcome, or nothing if it must send a request of its own. */
type Deliver = (outcome: { response: HttpResponse } | { error: unknown } | undefined) => void

interface Joiner {
  readonly ctx: Context
  readonly deliver: Deliver
}

/** One request and the calls that wait for it. It runs detached, so that it survives the call that started it. */
export class Flight {
  readonly requestKey: RequestKey
  readonly #registry: FlightRegistry
  readonly #fork: DetachedContext
  readonly #tripsBefore: number
  readonly #startedAt = performance.now()
  readonly #writesBefore: number
  /** Older flights for the same request that still had joiners, whom this one's answer serves as well. */
  #older: readonly Flight[]
  #leader: Context | undefined
  #joiners: Set<Joiner> | undefined

  constructor(requestKey: RequestKey, registry: FlightRegistry, leader: Context, replaced: Flight | undefined) {
    this.#writesBefore = registry.writes
    const older = replaced && !replaced.#isOutdated ? [...replaced.#older, replaced] : undefined
    this.#older = older?.filter((flight) => flight.#joiners?.size) ?? NO_FLIGHTS
    this.requestKey = requestKey
    this.#registry = registry
    this.#leader = leader
    this.#fork = leader.fork({ detached: true })
    this.#tripsBefore = leader.attempts === 0 ? 0 : leader.trips.length
  }

  /** Why `ctx` may not join, or `undefined` if it may. */
  whyClosedTo(ctx: Context): string | undefined {
    if (this.#leader === undefined) return 'not shared: the call that sent the same request has given up on it'
    // A layer further out that asks twice, as `hedge()` does, wants a second request.
    if (this.#leader.state === ctx.state) return 'not shared: this call asks for a second request beside its first'
    if (performance.now() - this.#startedAt >= OPEN_FOR) return OUT_TOO_LONG
    return this.#isOutdated ? 'not shared: a write to this origin has ended since the same request left' : undefined
  }

  get #isOutdated(): boolean {
    return this.#registry.hasWriteSince(this.#writesBefore, this.#fork.request.origin)
  }

  lead(next: Next): Promise<HttpResponse> {
    this.#registry.add(this)
    const leader = this.#leader as Context
    const unsubscribe = leader.onAbort((reason) => {
      this.#leader = undefined
      this.#left(leader, reason)
    })
    return next(this.#fork).then(
      (response) => {
        unsubscribe()
        this.#settle(response, () => ({ response: copyResponse(response) }))
        if (response.status < 400) this.#serveOlder(response)
        return response
      },
      (error: unknown) => {
        unsubscribe()
        this.#settle(error, () => ({ error: copyError(error) }))
        if (this.#hasOutlived(leader)) return next()
        throw error
      },
    )
  }

  async join(ctx: Context, next: Next): Promise<HttpResponse> {
    ctx.note(
      () => `joined the same request of another call, out for ${Math.round(performance.now() - this.#startedAt)} ms`,
    )
    if (ctx.deadline > this.#fork.deadline) this.#fork.deadline = ctx.deadline
    let unsubscribe!: () => void
    const outcome = await new Promise<Parameters<Deliver>[0]>((deliver, reject) => {
      const joiner = { ctx, deliver }
      this.#joiners ??= new Set()
      this.#joiners.add(joiner)
      unsubscribe = ctx.onAbort((reason) => {
        this.#joiners?.delete(joiner)
        this.#addTripsTo(ctx)
        this.#left(ctx, reason)
        reject(reason)
      })
    })
    unsubscribe()
    // Sent from here, it runs in this caller's async context, where a server keeps the current user.
    if (!outcome) {
      ctx.note('sending its own request after all: a layer further in changed or answered the shared one')
      return next()
    }
    if ('error' in outcome) throw outcome.error
    return outcome.response
  }

  #settle(outcome: unknown, copy: () => Parameters<Deliver>[0]): void {
    this.#registry.remove(this)
    if (!this.#joiners) return
    const isShareable = !this.#fork.aborted && this.requestKey.isAnsweredBy(outcome)
    for (const { ctx, deliver } of this.#joiners) {
      if (isShareable) this.#addTripsTo(ctx)
      // A flight that ran out of time had the latest deadline, so each joiner is about to meet its own.
      if (!this.#fork.aborted || this.#hasOutlived(ctx)) deliver(isShareable ? copy() : undefined)
    }
    if (!this.#fork.aborted) this.#joiners = undefined
  }

  /** Whether the flight timed out although `waiter` has time left, as when a flight further out has gained a caller. */
  #hasOutlived(waiter: Context): boolean {
    return this.#fork.aborted && !waiter.aborted && waiter.deadline > this.#fork.deadline + 1
  }

  #serveOlder(response: HttpResponse): void {
    if (this.#older.length === 0 || !this.requestKey.isAnsweredBy(response)) return
    for (const older of this.#older) {
      if (!older.#joiners?.size) continue
      for (const { ctx, deliver } of older.#joiners) {
        this.#addTripsTo(ctx)
        deliver({ response: copyResponse(response) })
      }
      older.#joiners = undefined
      if (older.#leader) older.#fork.deadline = older.#leader.deadline
      else older.#fork.abort()
    }
    this.#older = NO_FLIGHTS
  }

  /** So that a `retry()` further out counts the flight's trips as this call's. A fork of the leader has them already. */
  #addTripsTo(joiner: Context): void {
    if (joiner.state !== this.#fork.state) joinTrips(joiner, this.#fork.trips.slice(this.#tripsBefore))
  }

  #left(waiter: Context, reason: unknown): void {
    const fork = this.#fork
    if (this.#leader || this.#joiners?.size) {
      if (waiter.deadline >= fork.deadline) fork.deadline = this.#latestDeadline()
      return
    }
    this.#registry.remove(this)
    // The layers further in must see a timeout as the flight's own, which knows whether it struck during a trip.
    if (reason instanceof TimeoutError) fork.deadline = 0
    else fork.abort(reason)
  }

  #latestDeadline(): number {
    let latest = this.#leader?.deadline ?? 0
    for (const { ctx } of this.#joiners ?? []) {
      if (latest >= this.#fork.deadline) break
      latest = Math.max(latest, ctx.deadline)
    }
    return latest
  }
}
