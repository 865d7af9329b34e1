import type { Context } from 'shallot-http'
import { startTimer } from 'shallot-http/kit'
import type { Origin } from './origin.js'

const SHORTEST_RECHECK = 5

/** Watches a call's first trip, and calls `onSlow` once if the origin's policy grants it a second request. */
export class Trigger {
  readonly #ctx: Context
  readonly #origin: Origin
  readonly #number: number
  readonly #after: number | undefined
  readonly #onSlow: () => void
  #stopTimer: (() => void) | undefined
  #wasQueued = false
  /** How much of the trip had passed when it was first seen to have left a queue. */
  #queuedFor = 0
  #reason: string | undefined

  constructor(ctx: Context, origin: Origin, number: number, after: number | undefined, onSlow: () => void) {
    this.#ctx = ctx
    this.#origin = origin
    this.#number = number
    this.#after = after
    this.#onSlow = onSlow
    this.#checkIn(origin.dueAfter(after))
  }

  stop(): void {
    this.#stopTimer?.()
  }

  #checkIn(ms: number): void {
    this.#stopTimer = startTimer(Math.ceil(ms), () => this.#check())
  }

  #check(): void {
    const ctx = this.#ctx
    const [trip] = ctx.trips
    // Another layer has sent the request again in the meantime.
    if (!trip || ctx.attempts > 1) return
    const { total, connect = 0 } = trip.timings
    if (!trip.sent) {
      this.#wasQueued = true
      this.#holdBack('the first is still waiting for a connection', total / 8)
      return
    }
    // The record times a wait for a connection, but not one in a layer's queue.
    if (this.#wasQueued) this.#queuedFor = total
    this.#wasQueued = false

    const elapsed = total - Math.max(connect, this.#queuedFor)
    const decision = this.#origin.decide({ number: this.#number, elapsed, after: this.#after }, performance.now())
    if (decision === 'send') {
      ctx.note(`sending a second request, since the first has had no answer for ${Math.round(elapsed)} ms`)
      this.#onSlow()
    } else if (decision.reason) this.#holdBack(decision.reason, decision.wait)
    else this.#checkIn(decision.wait)
  }

  #holdBack(reason: string, wait: number): void {
    if (reason !== this.#reason) this.#ctx.note(`no second request for now, since ${reason}`)
    this.#reason = reason
    this.#checkIn(Math.max(wait, SHORTEST_RECHECK))
  }
}
