import { attachHidden, ShallotError } from '../errors/base.js'
import type { HttpRequest } from '../message/request.js'
import type { HttpResponse } from '../message/response.js'
import type { Trip } from '../message/trip.js'
import type { Scope } from '../pipeline/scope.js'
import { HopRecord } from './hop-record.js'
import { isRedirectStatus } from './redirect.js'

type Phase = 'connect' | 'wait' | 'download'

/** One trip, as the core writes it down. Layers get a frozen copy. Times are by `performance.now()`. */
export class TripRecord {
  readonly request: HttpRequest
  readonly startedAt = performance.now()
  hops: readonly HopRecord[] = []
  error: unknown
  /** Whether the call's abort or deadline ended it, so that `error` is not its own doing. */
  wasAborted = false
  /** When the layers got its response or error. A streamed body goes on after that. */
  #settledAt: number | undefined
  #status: number | undefined
  #redirectedHops = 0
  #hasHiddenRedirect = false
  /** The scope whose default timeout an upload starts again. Dropped with the answer, since the record outlives it. */
  #uploadScope: Scope | undefined

  constructor(request: HttpRequest, uploadScope: Scope | undefined) {
    this.request = request
    this.#uploadScope = uploadScope
  }

  startHop(now: number): HopRecord {
    const hop = new HopRecord(now, this.#uploadScope)
    this.hops = this.hops.concat([hop])
    return hop
  }

  /** The hops so far have led to another, which may yet wait in a queue or fail. */
  redirect(): void {
    this.#redirectedHops = this.hops.length
    this.#endHops()
  }

  succeed(response: HttpResponse): void {
    this.#settle()
    this.#status = response.status
    this.#hasHiddenRedirect = response.redirected && this.#redirectedHops === 0
    if (!response.stream) this.#endHops()
  }

  fail(error: unknown, wasAborted: boolean): void {
    if (!this.isUnderWay) return
    this.#settle()
    this.error = error
    this.wasAborted = wasAborted
    this.#endHops()
  }

  get isUnderWay(): boolean {
    return this.#settledAt === undefined
  }

  get sent(): boolean {
    return this.hops.some((hop) => hop.sent)
  }

  get awaitsServer(): boolean {
    return this.isUnderWay && this.hops.some((hop) => hop.awaitsServer)
  }

  serverTime(now: number): number {
    return this.hops.reduce((sum, hop) => sum + hop.serverTime(now), 0)
  }

  copy(): Trip {
    const { hops } = this
    // A stream can fail after the trip has given its response.
    const error = this.error ?? hops.at(-1)?.error
    const earlier = hops.slice(0, Math.max(this.#redirectedHops, hops.length - 1))
    // A hop's layer may send again, as it does to answer a challenge, and that is no redirect.
    const followed = earlier.map(({ status }) => status).filter(isRedirectStatus)
    const statuses = [...followed, ...(this.#hasHiddenRedirect ? [undefined] : [])]
    const end = Math.max(this.#settledAt ?? performance.now(), hops.at(-1)?.endedAt ?? 0)
    const trip: Trip = {
      sent: this.sent,
      status: this.#status ?? hops[earlier.length]?.status,
      error,
      redirects: Object.freeze(statuses.map((status) => Object.freeze({ status }))),
      timings: Object.freeze({
        connect: this.#timeIn('connect'),
        wait: this.#timeIn('wait'),
        download: this.#timeIn('download'),
        total: end - this.startedAt,
      }),
    }
    // Somebody else's error or abort reason may quote anything.
    if (error !== undefined && !(error instanceof ShallotError)) attachHidden(trip, { error })
    return Object.freeze(trip)
  }

  #settle(): void {
    this.#settledAt = performance.now()
    this.#uploadScope = undefined
  }

  #endHops(): void {
    for (const hop of this.hops) hop.end(this.#settledAt)
  }

  #timeIn(phase: Phase): number | undefined {
    const times = this.hops.flatMap((hop) => hop[phase] ?? [])
    return times.length > 0 ? times.reduce((sum, time) => sum + time) : undefined
  }
}
