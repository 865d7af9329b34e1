import { LONGEST_DELAY } from '../pipeline/countdown.js'

/** A timer that is later than this, in milliseconds, shows that the event loop was paused. */
const SLACK = 2
const LONGEST_GRACE = 10

/** What `startTimer` and `within` take last. */
export interface TimerOptions {
  /** Lets the process end while the timer runs. Default: `false`. */
  unref?: boolean
}

/**
 * Calls `onEnd` after `ms`, however long that is, and gives a function that stops it. After a pause of the event loop,
 * timers run before sockets are read, so it then waits up to 10 ms more for answers that have already arrived.
 */
export function startTimer(ms: number, onEnd: () => void, options?: TimerOptions): () => void {
  let timer: ReturnType<typeof setTimeout>
  const wait = (delay: number, then: () => void): void => {
    const rest = delay - LONGEST_DELAY
    timer = rest > 0 ? setTimeout(wait, LONGEST_DELAY, rest, then) : setTimeout(then, delay)
    if (options?.unref) timer.unref?.()
  }
  const due = performance.now() + Math.max(0, ms)
  wait(Math.max(0, ms), () => {
    const late = performance.now() - due
    if (late > SLACK) wait(Math.min(late, LONGEST_GRACE), onEnd)
    else onEnd()
  })
  return () => clearTimeout(timer)
}

/** What `work` gives within `ms`, or else what `onLate` returns or throws. The work itself goes on. */
export function within<Result, Late>(
  ms: number,
  work: Result,
  onLate: () => Late,
  options?: TimerOptions,
): Promise<Awaited<Result> | Late> {
  return new Promise((resolve, reject) => {
    const stop = startTimer(ms, () => resolve((async () => onLate())()), options)
    const answer = Promise.resolve(work)
    answer.then(stop, stop)
    answer.then(resolve, reject)
  })
}

/**
 * Time since it was made, by whichever clock has moved further. The wall clock can be set back, and the steady one
 * stands still while the machine sleeps, so either alone would make a pause or a token last too long.
 */
export class Stopwatch {
  readonly #wall = Date.now()
  readonly #steady = performance.now()

  /** The milliseconds so far. */
  get elapsedMs(): number {
    return Math.max(Date.now() - this.#wall, performance.now() - this.#steady)
  }
}
