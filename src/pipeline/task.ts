import { handled, ignore } from '../message/callbacks.js'
import type { Scope } from './scope.js'

/** Something that waits on a scope. A linked list holds them, since joining and leaving one costs next to nothing. */
export interface Waiter {
  before?: Waiter | undefined
  after?: Waiter | undefined
  fail(reason: unknown): void
}

// One executor for all tasks saves each layer of each call a closure.
const captured: { resolve(value: unknown): void; reject(reason: unknown): void } = { resolve: ignore, reject: ignore }
function capture(resolve: (value: never) => void, reject: (reason: unknown) => void): void {
  captured.resolve = resolve
  captured.reject = reject
}

/** A promise that its scope rejects on abort, even if the work behind it never ends. */
export class Task<Value> implements Waiter {
  before: Waiter | undefined
  after: Waiter | undefined
  readonly promise: Promise<Value>
  #scope: Scope | undefined
  #resolve!: (value: Value) => void
  #reject!: (reason: unknown) => void
  readonly #onFail: ((reason: unknown) => void) | undefined

  /** `onFail` hears of a failure or an abort at once, before anything that awaits the promise. */
  constructor(scope: Scope, onFail?: (reason: unknown) => void) {
    this.#onFail = onFail
    this.promise = new Promise<Value>(capture)
    this.#resolve = captured.resolve
    this.#reject = captured.reject
    captured.resolve = captured.reject = ignore
    this.#scope = scope
    scope.begin(this)
  }

  get isPending(): boolean {
    return this.#scope !== undefined
  }

  succeed(value: Value): void {
    if (this.#leave()) this.#resolve(value)
  }

  fail(reason: unknown): void {
    if (!this.#leave()) return
    this.#onFail?.(reason)
    // Nobody may be listening (a forgotten `await`, the loser of a race), and that must not crash the process.
    this.promise.catch(ignore)
    this.#reject(reason)
  }

  /** Keeps the promise from rejecting, for a layer that may have chained on it and dropped the chain. */
  silence(): void {
    this.#reject = ignore
  }

  #leave(): boolean {
    const scope = this.#scope
    this.#scope = undefined
    scope?.finish(this)
    return scope !== undefined
  }
}

/** A rejected promise that crashes nothing if nobody listens. */
export const rejection = (reason: unknown): Promise<never> => handled(Promise.reject(reason))
