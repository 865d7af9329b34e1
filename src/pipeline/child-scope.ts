import type { HttpRequest } from '../message/request.js'
import { type Expiry, Scope } from './scope.js'

/** The scope of a cancellable fork. It has no timer: its work keeps its parent's running, and it hears of the abort. */
export class ChildScope extends Scope {
  readonly #parent: Scope
  #unsubscribe: (() => void) | undefined

  constructor(parent: Scope, expiry: Expiry, request: HttpRequest) {
    super(Infinity, expiry, request, parent.since)
    this.#parent = parent
    this.timed = parent.timed
    this.#unsubscribe = parent.onAbort((reason) => this.abort(reason))
  }

  override abort(reason: unknown): void {
    this.#unsubscribe?.()
    super.abort(reason)
  }

  override addWork(count: 1 | -1): void {
    super.addWork(count)
    this.#parent.addWork(count)
  }
}
