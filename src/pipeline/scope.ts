import { AsyncContext, handled, ignore, reportFailure } from '../message/callbacks.js'
import type { HttpRequest } from '../message/request.js'
import { clockOffset } from './clock.js'
import { Countdown, LONGEST_DELAY } from './countdown.js'
import { Task, type Waiter } from './task.js'

/** When a scope started, by `performance.now()`, and for how many milliseconds since then the event loop was paused. */
export interface Elapsed {
  readonly since: number
  readonly paused: number
}

/** Makes the reason for when a deadline passes. */
export interface Expiry {
  timeoutError(request: HttpRequest, elapsed: Elapsed): unknown
}

/** The cancellation and deadline of a call, a detached fork or a timed attempt. Its timer runs only while a task does. */
export class Scope extends AsyncContext {
  aborted = false
  reason: unknown
  /** How many tasks are pending. */
  busy = 0
  /** When its time began to run, by `performance.now()`. */
  readonly since: number
  /** The deadline by `performance.now()`, so that setting the wall clock does not move it. Set through `deadline`. */
  due: number

  /** The scope whose deadline this one has. */
  timed: Scope = this

  readonly #expiry: Expiry
  readonly #request: HttpRequest
  #first: Waiter | undefined
  #last: Waiter | undefined
  #countdown: Countdown | undefined
  #armedOffset: number | undefined
  #controller: AbortController | undefined

  constructor(due: number, expiry: Expiry, request: HttpRequest, since: number = performance.now()) {
    super()
    this.since = since
    this.#request = request
    this.due = due
    this.#expiry = expiry
  }

  get deadline(): number {
    return this.due + clockOffset()
  }

  set deadline(time: number) {
    const offset = clockOffset()
    const isSooner = time - offset < this.due
    this.due = time - offset
    // A later deadline keeps the timer, which looks again when it fires. Fake timers may move `Date` and not
    // `performance`, so a timer from before the clock moved is not kept.
    if (!isSooner && offset === this.#armedOffset) return
    if (time <= Date.now()) this.#expire()
    else if (this.busy > 0) this.#arm()
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController()
    if (this.aborted) this.#controller.abort(this.reason)
    return this.#controller.signal
  }

  abort(reason: unknown): void {
    if (this.aborted) return
    this.aborted = true
    this.reason = reason
    // Whoever aborts may be another user, or a signal that many calls share.
    this.enter(() => {
      this.#controller?.abort(reason)
      for (let waiter = this.#first; waiter; waiter = this.#first) {
        this.#unlink(waiter)
        try {
          handled(waiter.fail(reason), reportFailure)
        } catch (error) {
          // One layer's broken listener must not keep the others from hearing.
          reportFailure(error)
        }
      }
    })
  }

  onAbort(listener: (reason: unknown) => void): () => void {
    if (this.aborted) {
      handled(listener(this.reason), reportFailure)
      return ignore
    }
    const waiter: Waiter = { before: undefined, after: undefined, fail: listener }
    this.#link(waiter)
    return () => this.#unlink(waiter)
  }

  /** Follows `work`, but rejects at once on abort. */
  guard<Value>(work: PromiseLike<Value>): Promise<Value> {
    const task = new Task<Value>(this)
    work.then(
      (value) => task.succeed(value),
      (error) => task.fail(error),
    )
    return task.promise
  }

  sleep(ms: number): Promise<void> {
    const task = new Task<void>(this)
    let timer: ReturnType<typeof setTimeout>
    const wait = (left: number): void => {
      timer = setTimeout(left > LONGEST_DELAY ? () => wait(left - LONGEST_DELAY) : wake, Math.min(left, LONGEST_DELAY))
    }
    const wake = (): void => {
      unsubscribe()
      task.succeed()
    }
    wait(Math.max(0, ms))
    const unsubscribe = this.onAbort(() => clearTimeout(timer))
    return task.promise
  }

  /** Silences the pending task behind `promise`. */
  silence(promise: unknown): void {
    for (let waiter = this.#first; waiter; waiter = waiter.after) {
      // Not by `instanceof`, since the task may be one of another copy of the package.
      if ((waiter as Task<unknown>).promise === promise) (waiter as Task<unknown>).silence?.()
    }
  }

  begin(task: Waiter): void {
    this.addWork(1)
    if (this.aborted) task.fail(this.reason)
    else this.#link(task)
  }

  finish(task: Waiter): void {
    this.#unlink(task)
    this.addWork(-1)
  }

  addWork(count: 1 | -1): void {
    this.busy += count
    if (this.busy === 0) this.#disarm()
    else if (this.busy === count && !this.aborted) this.#arm()
  }

  #arm(): void {
    this.#disarm()
    const { due } = this
    if (due === Infinity) return
    const wall = Date.now()
    const now = performance.now()
    this.#armedOffset = clockOffset(wall, now)
    const onEnd = (): void => (due === this.due ? this.#expire() : this.#arm())
    this.#countdown = new Countdown(due + this.#armedOffset - wall, onEnd, now)
  }

  #disarm(): void {
    this.#countdown?.stop()
    this.#countdown = undefined
  }

  #expire(): void {
    if (this.aborted) return
    this.abort(this.#expiry.timeoutError(this.#request, { since: this.since, paused: this.#countdown?.paused ?? 0 }))
  }

  #link(waiter: Waiter): void {
    waiter.before = this.#last
    if (this.#last) this.#last.after = waiter
    else this.#first = waiter
    this.#last = waiter
  }

  #unlink(waiter: Waiter): void {
    const { before, after } = waiter
    if (!before && this.#first !== waiter) return
    if (before) before.after = after
    else this.#first = after
    if (after) after.before = before
    else this.#last = before
    waiter.before = waiter.after = undefined
  }
}
