import type { StatusRow } from 'shallot-http'
import { BoundedMap } from 'shallot-http/kit'
import type { PauseStatus } from './policy.js'

const MOST_PAUSES = 10_000

/** Who asked for a pause, and with what. Its key is a hash, and cannot tell. */
interface PauseCause {
  readonly origin: string
  readonly status: PauseStatus
}

interface Pause extends PauseCause {
  /** When the server said to come back. */
  readonly until: number
  /** When the pause stops holding new calls back. Before `until` only if the server asked for more than `maxWait`. */
  readonly expires: number
}

/** The pauses that this process knows of. Times are by `performance.now()`, which a change of the clock leaves alone. */
export class Pauses {
  readonly #byKey = new BoundedMap<string, Pause>(MOST_PAUSES, {
    isSpare: ({ expires }) => expires <= performance.now(),
  })
  readonly #maxPause: number
  #lastExpiry = 0

  constructor(maxPause: number) {
    this.#maxPause = maxPause
  }

  /** Whether nothing is paused. Expired pauses are dropped here, so no timer is needed. */
  isIdle(): boolean {
    if (this.#byKey.size === 0) return true
    if (performance.now() < this.#lastExpiry) return false
    this.#byKey.clear()
    return true
  }

  /** When calls under `key` may go, or 0 if they are not paused. */
  endOf(key: string, now: number): number {
    const pause = this.#byKey.get(key)
    return pause && now < pause.expires ? pause.until : 0
  }

  /** A row for each origin and reason, which counts its pauses and so names no caller. The longest comes first. */
  status(now: number): StatusRow[] {
    const rows = new Map<string, { key: string; reason: string; pauses: number; retryAfterMs: number }>()
    for (const { origin, status, until, expires } of this.#byKey.values()) {
      if (expires <= now) continue
      const reason = status === 503 ? 'unavailable' : 'rate-limit'
      const row = rows.get(reason + origin) ?? { key: origin, reason, pauses: 0, retryAfterMs: 0 }
      row.pauses++
      row.retryAfterMs = Math.max(row.retryAfterMs, Math.ceil(until - now))
      rows.set(reason + origin, row)
    }
    return [...rows.values()].sort((one, other) => other.retryAfterMs - one.retryAfterMs)
  }

  /** Pauses `key` for `ms` from `now`. A pause that is running is never shortened. */
  extend(key: string, ms: number, now: number, cause: PauseCause): void {
    const until = Math.max(now + ms, this.endOf(key, now))
    const expires = Math.max(now + Math.min(ms, this.#maxPause), this.#byKey.get(key)?.expires ?? 0)
    this.#byKey.set(key, { ...cause, until, expires })
    this.#lastExpiry = Math.max(this.#lastExpiry, expires)
  }
}
