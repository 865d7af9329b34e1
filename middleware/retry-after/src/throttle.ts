import type { Context, StatusRow } from 'shallot-http'
import { StoreGuard } from 'shallot-http/kit'
import type { PauseKeys } from './keys.js'
import { Pauses } from './pauses.js'
import { jitter, type PauseStatus, type RequestedDelay } from './policy.js'
import { Quotas, quotasToPause } from './quotas.js'
import type { PauseStore } from './store.js'

/** A time, by `performance.now()`, before which a call must not be sent. */
export interface PauseEnd {
  readonly status: PauseStatus
  readonly until: number
}

type Hold = readonly [status: PauseStatus, key: string]

const NO_PAUSE: PauseEnd = { status: 429, until: 0 }

function describePause(status: PauseStatus, isOwn: boolean, left: number): string {
  const cause = status === 503 ? 'a 503' : 'a rate limit'
  return `the server asked ${isOwn ? 'for a pause' : 'an earlier call for a pause'} (${cause}), with ${Math.ceil(left)} ms left`
}

/** Where calls wait while a pause lasts. */
export class Throttle {
  readonly quotas = new Quotas()
  readonly #pauses: Pauses
  readonly #maxPause: number
  readonly #store: PauseStore | undefined
  readonly #guard = new StoreGuard()

  constructor(maxPause: number, store: PauseStore | undefined) {
    this.#pauses = new Pauses(maxPause)
    this.#maxPause = maxPause
    this.#store = store
  }

  /** Whether any call may pass without a look at its keys. */
  isIdle(): boolean {
    return !this.#store && this.#pauses.isIdle()
  }

  status(): StatusRow[] {
    return this.#pauses.status(performance.now())
  }

  /** Starts or lengthens a pause, here and in the store. */
  async pause(ctx: Context, keys: PauseKeys, { status, ms, quota }: RequestedDelay): Promise<void> {
    const held = Math.ceil(Math.min(ms, this.#maxPause))
    if (held <= 0) return
    ctx.note(() => {
      const whom =
        status === 503 ? 'all calls to this service' : `this caller's calls${quota ? ' on the spent quota' : ''}`
      return `pausing ${whom} for ${held} ms, ${ms > held ? 'the most that `maxWait` allows' : 'as the server asked'}`
    })
    const paused = quota && keys.ofQuota ? quotasToPause(ctx.request, quota).map(keys.ofQuota) : [keys[status]]
    for (const key of paused) this.#pauses.extend(key, ms, performance.now(), { origin: ctx.request.origin, status })
    await this.#ask(ctx, (store) => Promise.all(paused.map(async (key) => store.extendPause(key, held))))
    if (this.#guard.isInDoubt) ctx.note('the `store` failed or is slow, so other processes may not learn of this pause')
  }

  /** Waits until the call may be sent. As soon as it is clear that the call cannot wait, gives the time left instead. */
  async wait(
    ctx: Context,
    keys: PauseKeys,
    maxWait: number,
    own: PauseEnd = NO_PAUSE,
  ): Promise<RequestedDelay | undefined> {
    const holds: Hold[] = [
      [429, keys[429]],
      [503, keys[503]],
    ]
    if (keys.ofQuota) holds.push([429, keys.ofQuota(this.quotas.of(ctx.request))])
    let end = own
    let latest: number | undefined
    // Each round looks again, since the pause may have grown, and a timer can fire short.
    for (;;) {
      if (this.#store) await this.#ask(ctx, (store) => this.#copyFrom(store, holds, ctx.request.origin))
      if (this.#guard.isInDoubt) ctx.note("the `store` failed or is slow, so only this process's pauses are known")
      const now = performance.now()
      for (const [status, key] of holds) {
        const until = this.#pauses.endOf(key, now)
        if (until > end.until) end = { status, until }
      }
      const left = end.until - now
      if (left <= 0) return undefined

      latest ??= now + maxWait
      const beforeDeadline = ctx.deadline - Date.now() - left
      const pause = describePause(end.status, own !== NO_PAUSE, left)
      if (end.until > latest || beforeDeadline <= 1) {
        const limit = end.until > latest ? `\`maxWait\` (${maxWait})` : "the call's `timeout`"
        ctx.note(`${own === NO_PAUSE ? 'not sent' : 'not re-sent'}: ${pause}, which is more than ${limit} allows`)
        return { status: end.status, ms: left }
      }
      const spare = Math.min(latest - end.until, beforeDeadline)
      const delay = Math.ceil(left + jitter(left, spare, Math.random()))
      ctx.note(`${own === NO_PAUSE ? 'held back' : 'will re-send'}: ${pause}`)
      await ctx.sleep(delay)
    }
  }

  async #ask({ deadline }: Context, work: (store: PauseStore) => Promise<unknown>): Promise<void> {
    const store = this.#store
    if (store && this.#guard.isUsable(() => work(store))) await this.#guard.run(() => work(store), deadline)
  }

  /** The local copy keeps a pause in force if the store then fails. */
  #copyFrom(store: PauseStore, holds: readonly Hold[], origin: string): Promise<unknown> {
    return Promise.all(
      holds.map(async ([status, key]) => {
        const left = Number(await store.getPause(key))
        if (left > 0 && left < Infinity) this.#pauses.extend(key, left, performance.now(), { origin, status })
      }),
    )
  }
}
