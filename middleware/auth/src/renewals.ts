import { Stopwatch } from 'shallot-http/kit'

const REMEMBERED_MS = 60_000
const MOST_REMEMBERED = 10_000

/** The key of a session that has no token to be known by. No token has a line break. */
export const cookieKey = (...parts: unknown[]): string => `\n${JSON.stringify(parts)}`
export const isCookieKey = (key: string): boolean => key.startsWith('\n')

/** What became of a rejected token, or of a cookie session. */
export interface Renewal {
  /** The token to use now, which may be the same one. `undefined` if the refresh was refused. */
  readonly token: string | undefined
  /** The `clock` when the refresh ended. A trip that left at an earlier one could not know of it. */
  readonly tick: number
  /** The `clock` when the session was found to have ended, if it has. */
  endedAt?: number
  /** Whether `onExpired` has run for it. */
  isReported?: boolean
}

const isKnownEnd = (last: Renewal | undefined): boolean | undefined =>
  last?.endedAt !== undefined && (last.token !== undefined || last.isReported)

/** Refreshes in flight, and those of the last minute, by the token that was rejected or by a `cookieKey`. */
export class Renewals {
  /** Counts events, since two can fall in one millisecond. */
  clock = 0
  readonly #pending = new Map<string, Promise<Renewal>>()
  readonly #recent = new Map<string, { renewal: Renewal; age: Stopwatch }>()
  #sinceLastEnd: Stopwatch | undefined

  /** Whether any session ended within the last minute. */
  get hasEnded(): boolean {
    if (this.#sinceLastEnd && this.#sinceLastEnd.elapsedMs >= REMEMBERED_MS) this.#sinceLastEnd = undefined
    return this.#sinceLastEnd !== undefined
  }

  /** The token that stands for `token` now: itself, or the last of its replacements. */
  latest(token: string): string {
    for (let latest = token; ; ) {
      const next = this.#recall(latest)?.token
      if (next === undefined || next === latest) return latest
      latest = next
    }
  }

  /** The answer to a 401 for `key` on a trip that left at `sentAt`. It calls `refresh` only if none is known. */
  renew(key: string, sentAt: number, refresh: () => Promise<string | undefined>): Renewal | Promise<Renewal> {
    const latest = this.latest(key)
    const known = this.#pending.get(latest) ?? this.#reusable(key, latest, sentAt)
    if (known) return known
    const pending = refresh()
      .then((token) => this.#settle(key, token))
      .finally(() => this.#pending.delete(key))
    this.#pending.set(key, pending)
    return pending
  }

  /** The token for a call that began to read `token` at `readAt`, and got none. */
  async obtain(key: string, readAt: number, refresh: () => Promise<string | undefined>): Promise<Renewal> {
    const last = this.#recall(key)
    // A visitor's public calls must not each cost a refresh. A 401 brings another try.
    if (last && last.token === undefined) return last
    // A token that is missing again was taken away, as by a sign-out, so the last one must not stand in for it.
    if (last && readAt >= last.tick) this.#recent.delete(key)
    const { hasEnded } = this
    const renewal = await this.renew(key, readAt, refresh)
    // An application drops its token when the session ends, and has heard of that end.
    if (hasEnded && renewal.token === undefined) renewal.isReported = true
    return renewal
  }

  /** Notes that a replay with `key` got 401 too. Says whether that ends the session: not if it has moved on since. */
  rejectReplay(key: string, renewal: Renewal): boolean {
    const last = this.#recall(key)
    if (this.#pending.has(key) || (last && last.tick > renewal.tick)) return false
    if (last?.endedAt !== undefined) return false
    const ended = last ?? { token: key, tick: 0 }
    this.#end(ended)
    this.#remember(key, ended)
    return true
  }

  /** Notes that a trip which left at `sentAt` succeeded, so the session lives. A refused token stays refused. */
  revive(key: string, sentAt: number): void {
    const last = this.#recall(key)
    if (last?.endedAt === undefined || sentAt < last.endedAt) return
    if (last.token !== undefined) last.endedAt = undefined
    else if (isCookieKey(key)) this.#recent.delete(key)
  }

  #reusable(key: string, latest: string, sentAt: number): Renewal | undefined {
    const last = this.#recall(latest)
    if (latest !== key) return last && last.token === undefined ? last : this.#renewalTo(key, latest)
    if (!last || sentAt < last.tick) return last
    // A sign-in changes a token, but nothing that we can see of a cookie, which so gets another try.
    if (last.endedAt === undefined || isCookieKey(key)) return undefined
    return { token: undefined, tick: last.tick, isReported: isKnownEnd(last) }
  }

  #renewalTo(key: string, latest: string): Renewal | undefined {
    let renewal = this.#recall(key)
    while (renewal?.token !== undefined && renewal.token !== latest) renewal = this.#recall(renewal.token)
    return renewal
  }

  #settle(key: string, token: string | undefined): Renewal {
    const renewal: Renewal = { token, tick: ++this.clock }
    if (token === undefined) {
      this.#end(renewal)
      renewal.isReported = isKnownEnd(this.#recall(key))
    } else {
      // The new token is good whatever became of it earlier. Forgetting that also keeps chains free of loops.
      this.#recent.delete(token)
    }
    this.#remember(key, renewal)
    return renewal
  }

  #end(renewal: Renewal): void {
    renewal.endedAt = ++this.clock
    this.#sinceLastEnd = new Stopwatch()
  }

  #recall(key: string): Renewal | undefined {
    // Saves hashing a long token on every call.
    if (this.#recent.size === 0) return undefined
    const entry = this.#recent.get(key)
    if (!entry || entry.age.elapsedMs < REMEMBERED_MS) return entry?.renewal
    this.#recent.delete(key)
    return undefined
  }

  #remember(key: string, renewal: Renewal): void {
    this.#recent.delete(key)
    for (const [oldest, { age }] of this.#recent) {
      if (age.elapsedMs < REMEMBERED_MS && this.#recent.size < MOST_REMEMBERED) break
      this.#recent.delete(oldest)
    }
    this.#recent.set(key, { renewal, age: new Stopwatch() })
  }
}
