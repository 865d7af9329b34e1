import type { Context, Trip } from 'shallot-http'
import { startTimer } from 'shallot-http/kit'
import type { OriginPolicy } from './origin.js'
import { isFailure, type Outcome, throttleOf } from './outcome.js'

const SHORTEST_RECHECK = 5

/** One of the two trips that a race is about: the call's first, or the second request. Its time teaches the origin. */
export class TimedTrip {
  readonly #number: number
  readonly #ctx: Context
  readonly #origin: OriginPolicy
  readonly #index: number
  readonly #overdueAfter: number
  readonly #after: number | undefined
  #hasEnded = false
  #stopTimer: (() => void) | undefined
  #wasQueued = false
  /** How much of the trip had passed when it was first seen to have left a queue. */
  #queuedFor = 0
  #reason: string | undefined

  /** To be made as the trip starts, when it is the latest in the call's record. */
  constructor(ctx: Context, origin: OriginPolicy, after: number | undefined) {
    this.#number = origin.numberTrip()
    this.#ctx = ctx
    this.#origin = origin
    this.#index = ctx.attempts - 1
    this.#overdueAfter = origin.overdueAfter(after)
    this.#after = after
  }

  /** Calls `onSlow` once if the origin's policy grants it a second request. */
  watch(onSlow: () => void, wait: number = this.#origin.dueAfter(this.#after)): void {
    this.#stopTimer = startTimer(Math.ceil(wait), () => this.#check(onSlow))
  }

  stopWatching(): void {
    this.#stopTimer?.()
  }

  /** Only the first call counts. A trip that lost the race is `'overtaken'`. */
  end(outcome: Outcome | 'overtaken'): void {
    if (this.#hasEnded) return
    this.#hasEnded = true
    const isAnswered = outcome !== 'overtaken'
    // A failure is often quick, and says nothing of how long an answer takes.
    if (isAnswered && (!outcome.response || isFailure(outcome) || throttleOf(outcome) !== undefined)) return
    const trip = this.#ctx.trips[this.#index]
    if (!trip?.sent) return

    const origin = this.#origin
    const ms = serverTimeOf(trip)
    const isPrompt = ms < this.#overdueAfter
    if (isAnswered && isPrompt) origin.answeredPromptly(this.#number)
    // An overtaken first trip counts with the time that it had. Leaving it out would lower the percentile for ever.
    // Second requests never count, since only the quick ones get to finish.
    if (this.#index === 0) origin.latencies.add(ms)
    // Two late answers to one call are more than bad luck.
    else if (!isPrompt) origin.health.failed()
  }

  #check(onSlow: () => void): void {
    const ctx = this.#ctx
    const [trip] = ctx.trips
    // Another layer has sent the request again in the meantime.
    if (!trip || ctx.attempts > 1) return
    const { total, connect = 0 } = trip.timings
    if (!trip.sent) {
      this.#wasQueued = true
      this.#holdBack(onSlow, 'the first is still waiting for a connection', total / 8)
      return
    }
    // The record times a wait for a connection, but not one in a layer's queue.
    if (this.#wasQueued) this.#queuedFor = total
    this.#wasQueued = false

    const elapsed = total - Math.max(connect, this.#queuedFor)
    const decision = this.#origin.decide({ number: this.#number, elapsed, after: this.#after }, performance.now())
    if (decision === 'send') {
      ctx.note(`sending a second request, since the first has had no answer for ${Math.round(elapsed)} ms`)
      onSlow()
    } else if (decision.reason) this.#holdBack(onSlow, decision.reason, decision.wait)
    else this.watch(onSlow, decision.wait)
  }

  #holdBack(onSlow: () => void, reason: string, wait: number): void {
    if (reason !== this.#reason) this.#ctx.note(`no second request for now, since ${reason}`)
    this.#reason = reason
    this.watch(onSlow, Math.max(wait, SHORTEST_RECHECK))
  }
}

function serverTimeOf({ timings: { connect = 0, wait, download = 0, total } }: Trip): number {
  return wait === undefined ? total - connect : wait + download
}
