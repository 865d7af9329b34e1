import { notify } from 'shallot-http/kit'
import type { GuardedCall } from './call.js'
import { Circuit } from './circuit.js'
import type { CircuitChange, CircuitState, Settings } from './options.js'
import { type CircuitScope, covers, RecentFailures } from './scope.js'
import type { Verdict } from './verdict.js'

const MOST_NARROWED = 100

/** The circuits of one origin or `key`: its own, and those that have opened for one of its routes or callers only. */
export class OriginCircuits {
  /** How many milliseconds its slower successes take, and so how long a probe may need. */
  latency = 0
  readonly #failures = new RecentFailures()
  #whole: Circuit
  #narrowed: Circuit[] = []

  constructor(
    readonly key: string,
    readonly shownKey: string,
    readonly settings: Settings,
  ) {
    this.#whole = new Circuit(this)
  }

  get isClosed(): boolean {
    return this.#whole.state === 'closed' && this.#narrowed.length === 0
  }

  get circuits(): Circuit[] {
    return [this.#whole, ...this.#narrowed]
  }

  /** Whether a circuit of this scope lets other callers through. */
  isForSomeCallers({ caller }: CircuitScope): boolean {
    return caller !== undefined && this.#failures.hasSeveralCallers
  }

  /** The circuit that decides on this call. It is a promise only if that depends on a caller who is not yet known. */
  circuitFor(call: GuardedCall): Circuit | Promise<Circuit> {
    if (this.#narrowed.length === 0) return this.#whole
    const { target } = call
    const choose = (caller?: string): Circuit => {
      this.#failures.meet(caller)
      return this.#narrowed.find(({ scope }) => covers(scope, { ...target, caller })) ?? this.#whole
    }
    if (!this.#narrowed.some(({ scope }) => scope.caller && covers({ ...scope, caller: undefined }, target)))
      return choose()
    const caller = call.caller()
    return typeof caller === 'string' ? choose(caller) : caller.then(choose)
  }

  record(call: GuardedCall, verdict: Verdict, now: number): void {
    if (verdict === 'failure') this.#failures.add(call.sourceOfFailure())
    if (verdict !== 'success') return
    this.#failures.addSuccess(call)
    this.latency = Math.max(now - call.startedAt, this.latency * 0.9)
  }

  /** Whom `circuit` is to open for. Other calls go on under a fresh one. */
  narrow(circuit: Circuit): CircuitScope {
    const scope = this.#failures.takeScope()
    if (scope.route === undefined && scope.caller === undefined) return scope
    if (this.#narrowed.push(circuit) > MOST_NARROWED) this.#narrowed.shift()?.shutdown()
    this.#whole = new Circuit(this)
    return scope
  }

  announce(from: CircuitState, to: CircuitState, scope: CircuitScope): void {
    const { route } = scope
    // A closed circuit holds no timer, so it needs no shutdown.
    if (to === 'closed') this.#narrowed = this.#narrowed.filter(({ state }) => state !== 'closed')
    const change: CircuitChange = { key: this.key, from, to }
    const someCallers = this.isForSomeCallers(scope)
    if (route !== undefined || someCallers) change.only = { routes: route === undefined ? route : [route], someCallers }
    void notify('the onStateChange of circuitBreaker()', this.settings.onStateChange, change)
  }

  shutdown(): void {
    for (const circuit of this.circuits) circuit.shutdown()
  }
}
