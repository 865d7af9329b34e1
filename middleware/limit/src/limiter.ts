import type { Context } from 'shallot-http'
import { LONGEST_DELAY } from 'shallot-http/kit'
import { runnerHere } from './async-context.js'
import { QueueFullError } from './error.js'
import type { Settings } from './options.js'
import { LinkedQueue } from './queue.js'
import type { SharedRate } from './store.js'
import { SlidingWindow } from './window.js'

/** A slot and a share of the rate, set aside for one request. */
export interface Permit {
  /** Counts the request against the rate, as leaving now. */
  spend(): void
  /** Frees the slot, and the share of the rate if it was not spent. Only the first call counts. */
  release(): void
}

interface PermitRequest {
  admit(): void
  refuse(): void
  /** Runs `task` in this call's async context. Only there with a store. */
  run?: (task: () => void) => void
}

/** The limits and the queue of one key. Times are by `performance.now()`, which a change of the clock leaves alone. */
export class Limiter {
  readonly #name: string
  readonly #shownName: string
  readonly #settings: Settings
  readonly #window: SlidingWindow | undefined
  readonly #shared: SharedRate | undefined
  readonly #newCalls = new LinkedQueue<PermitRequest>()
  /** Redirects and re-sends. Their calls are older than any new one, so they go first. */
  readonly #callsUnderWay = new LinkedQueue<PermitRequest>()
  #permits = 0
  #unspent = 0
  #isAsking = false
  /** The store has said that it has no room before this time. */
  #storeFullUntil = 0
  #timer: ReturnType<typeof setTimeout> | undefined

  constructor(name: string, shownName: string, settings: Settings, shared: SharedRate | undefined) {
    this.#name = name
    this.#shownName = shownName
    this.#settings = settings
    this.#window = settings.rate && new SlidingWindow(settings.rate)
    this.#shared = shared
  }

  /** From when nothing is lost by forgetting this limiter. `Infinity` while it is in use. */
  get neededUntil(): number {
    return this.#permits > 0 || this.#waiting > 0 || this.#isAsking ? Infinity : (this.#window?.lastExpiry ?? 0)
  }

  status(): { key: string; running: number; waiting: number } {
    return { key: this.#shownName, running: this.#permits, waiting: this.#waiting }
  }

  /** A permit, if one can be had without waiting. */
  tryAcquire(ctx: Context): Permit | undefined {
    const isFree = this.#waiting === 0 && !this.#isAsking && this.#room() > 0
    return isFree && !this.#shared?.isUsable(this.#name) ? this.#newPermit(ctx) : undefined
  }

  /** Rejects on abort, and for a new call if the queue is full. */
  acquire(ctx: Context, isUnderWay: boolean): Promise<Permit> {
    return new Promise((resolve, reject) => {
      const queuedAt = performance.now()
      const waited = (): string => `${Math.round(performance.now() - queuedAt)} ms`
      ctx.note(() => this.#describeWait(isUnderWay))
      let unsubscribe: (() => void) | undefined
      const leave = (): void => {
        dequeue()
        unsubscribe?.()
      }
      const dequeue = (isUnderWay ? this.#callsUnderWay : this.#newCalls).add({
        run: this.#shared && runnerHere(),
        admit: () => {
          leave()
          ctx.note(() => `let through after ${waited()}`)
          resolve(this.#newPermit(ctx))
        },
        refuse: () => {
          leave()
          ctx.note(() => `refused: the queue is at its \`maxQueue\` (${this.#settings.maxQueue})`)
          reject(new QueueFullError(this.#settings.maxQueue, { request: ctx.request }))
        },
      })
      unsubscribe = ctx.onAbort((reason) => {
        leave()
        ctx.note(() => `the call ended after ${waited()} in the queue`)
        reject(reason)
        this.#advance()
      })
      this.#advance()
      if (!isUnderWay) this.#refuseOverflow(1)
    })
  }

  get #waiting(): number {
    return this.#newCalls.size + this.#callsUnderWay.size
  }

  #describeWait(isUnderWay: boolean): string {
    const { concurrency, rate } = this.#settings
    const ahead = isUnderWay ? this.#callsUnderWay.size : this.#waiting
    const queued = ahead > 0 ? `queued behind ${ahead} more` : 'queued'
    if (this.#permits >= concurrency) return `${queued}: every slot of \`concurrency\` (${concurrency}) is taken`
    if (this.#shared?.isInDoubt === false && this.#room() > 0)
      return `${queued}: asking the store for a share of the \`rate\``
    return rate ? `${queued}: the \`rate\` of ${rate.calls} per ${rate.per} ms is used up` : queued
  }

  /** How many permits could be given now, as far as this process knows. */
  #room(): number {
    const slots = this.#settings.concurrency - this.#permits
    if (!this.#window) return slots
    const now = performance.now()
    return now < this.#storeFullUntil ? 0 : Math.min(slots, this.#window.room(now) - this.#unspent)
  }

  #newPermit(ctx: Context): Permit {
    if (this.#shared?.isInDoubt) ctx.note('the `store` failed or is slow, so this process counts the `rate` alone')
    let state: 'unspent' | 'spent' | 'ended' = 'unspent'
    this.#permits++
    this.#unspent++
    return {
      spend: () => {
        if (state !== 'unspent') return
        state = 'spent'
        this.#unspent--
        this.#window?.record(performance.now())
        this.#advance()
      },
      release: () => {
        if (state === 'ended') return
        if (state === 'unspent') this.#unspent--
        state = 'ended'
        this.#permits--
        this.#advance()
      },
    }
  }

  /** Admits whoever can go. The timer runs only while somebody waits for the rate. */
  #advance(): void {
    if (this.#timer !== undefined) clearTimeout(this.#timer)
    this.#timer = undefined
    if (this.#waiting === 0 || this.#isAsking) return

    const now = performance.now()
    const wanted = Math.min(this.#room(), this.#waiting)
    if (wanted > 0 && this.#shared?.isUsable(this.#name)) {
      const shared = this.#shared
      const first = this.#callsUnderWay.first ?? this.#newCalls.first
      this.#isAsking = true
      first?.run?.(() => this.#askStore(shared, wanted))
      return
    }
    this.#admit(wanted)
    // Without a slot or an expiry to wait for, it takes the release or the spending of a permit to make room.
    const wakeAt = now < this.#storeFullUntil ? this.#storeFullUntil : this.#window?.nextExpiry
    if (this.#waiting === 0 || this.#permits >= this.#settings.concurrency || wakeAt === undefined) return
    this.#timer = setTimeout(() => this.#advance(), Math.min(Math.max(1, Math.ceil(wakeAt - now)), LONGEST_DELAY))
  }

  /** One store request at a time keeps the order. Nobody is admitted meanwhile, so the room for `wanted` stays. */
  async #askStore(shared: SharedRate, wanted: number): Promise<void> {
    const grant = await shared.take(this.#name, wanted)
    this.#isAsking = false
    if (grant) this.#admit(grant.granted)
    if (grant?.wait) {
      this.#storeFullUntil = performance.now() + grant.wait
      this.#refuseOverflow(this.#newCalls.size)
    }
    this.#advance()
  }

  #admit(count: number): void {
    for (let i = 0; i < count; i++) (this.#callsUnderWay.first ?? this.#newCalls.first)?.admit()
  }

  /** Refuses up to `most` of the newest calls. Those that lack only the store's answer do not count as queued. */
  #refuseOverflow(most: number): void {
    const over = this.#waiting - (this.#isAsking ? this.#room() : 0) - this.#settings.maxQueue
    if (over <= 0) return
    for (let i = Math.min(over, most); i > 0; i--) this.#newCalls.last?.refuse()
    this.#advance()
  }
}
