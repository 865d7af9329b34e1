/** The most milliseconds that `setTimeout` takes. A longer delay overflows, and the timer fires at once. */
export const LONGEST_DELAY = 2 ** 31 - 1

/** A timer that is later than this, in milliseconds, shows that our event loop was paused. */
const SLACK = 20
/** How long after a pause a limit waits for answers that are already on their way in, at most. */
const LONGEST_GRACE = 250
const MOST_GRACES = 2
/**
 * A pause can use up most of a limit this short, so it is worth a second timer that looks for pauses. A longer limit
 * notices only a pause that lasts past its end.
 */
const SHORT_LIMIT = 10_000

/**
 * A time limit that knows about pauses of our own event loop. After a pause, timers run before sockets are read, so a
 * plain timer would fail calls whose answers have arrived.
 */
export class Countdown {
  /** Milliseconds for which the event loop is known to have been paused. */
  paused = 0
  readonly #onEnd: () => void
  #timer: ReturnType<typeof setTimeout> | undefined
  #heartbeat: ReturnType<typeof setInterval> | undefined
  /** When the event loop was last seen to run. Times are by `performance.now()`. */
  #seenAt: number
  #graceUntil = 0
  #graces = 0

  constructor(ms: number, onEnd: () => void, now: number = performance.now()) {
    this.#onEnd = onEnd
    this.#seenAt = now
    this.#wait(Math.max(0, ms), now)
    if (ms > SHORT_LIMIT) return
    const beat = Math.max(SLACK, Math.ceil(ms / 8))
    this.#heartbeat = setInterval(() => this.#notePause(this.#seenAt + beat), beat)
  }

  stop(): void {
    clearTimeout(this.#timer)
    if (this.#heartbeat) clearInterval(this.#heartbeat)
  }

  #wait(ms: number, from: number): void {
    this.#timer = setTimeout(() => this.#check(ms, from), Math.min(ms, LONGEST_DELAY))
  }

  #check(ms: number, from: number): void {
    const now = this.#notePause(Math.max(from + ms, this.#seenAt))
    if (ms > LONGEST_DELAY) this.#wait(ms - LONGEST_DELAY, now)
    else if (now < this.#graceUntil && this.#graces++ < MOST_GRACES) this.#wait(this.#graceUntil - now, now)
    else {
      this.stop()
      this.#onEnd()
    }
  }

  /** Called by a timer that should have run at `due`. Gives the time. */
  #notePause(due: number): number {
    const now = performance.now()
    this.#seenAt = now
    if (now - due > SLACK) {
      this.paused += now - due
      this.#graceUntil = now + Math.min(this.paused, LONGEST_GRACE)
    }
    return now
  }
}
