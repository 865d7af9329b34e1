import { abortError } from '../errors/abort.js'
import { InvalidRequestError } from '../errors/request.js'
import type { HttpRequest } from '../message/request.js'
import type { HttpResponse } from '../message/response.js'
import type { Trip } from '../message/trip.js'
import type { Call } from './call.js'
import { ChildScope } from './child-scope.js'
import type { ClientOptions } from './client-options.js'
import { collectIdentity, joinIdentity } from './layer-identity.js'
import { Scope } from './scope.js'
import { type StatusReader, statusReader } from './status.js'
import type { DetachedContext, Hop, Middleware } from './types.js'

/** A layer that runs around each hop. `owner` is the layer that asked for it, and answers for what it changes. */
export interface HopLayer extends Middleware {
  owner?: Middleware
}

interface ForkOptions {
  detached?: boolean
  cancellable?: boolean
}

const NO_HOP_LAYERS: readonly HopLayer[] = []

/** The one implementation of `Context`. Its members beyond that interface are the core's own. */
export class CallContext implements DetachedContext {
  request: HttpRequest
  /** The request behind the latest answer, which stays when a layer puts a response of its own in that answer's place. */
  answered: HttpRequest | undefined
  hopLayers = NO_HOP_LAYERS
  hop: Hop | undefined
  isDetached = false
  readonly call: Call
  scope: Scope
  #response: HttpResponse | undefined

  constructor(call: Call, scope: Scope, request: HttpRequest) {
    this.call = call
    this.scope = scope
    this.request = request
  }

  get response(): HttpResponse | undefined {
    return this.#response
  }

  set response(response: HttpResponse | undefined) {
    this.#response = response
    if (response?.request?.record === this.call.record) this.answered = response.request
  }

  get options(): DetachedContext['options'] {
    return this.call.options
  }

  get clientOptions(): Readonly<ClientOptions> {
    return this.call.clientOptions
  }

  get clientStatus(): StatusReader {
    return statusReader(this.call.layers, this.call.clientTransport)
  }

  get state(): Record<string | symbol, unknown> {
    this.call.state ??= {}
    return this.call.state
  }

  get attempts(): number {
    return this.call.record.attempts
  }

  set attempts(count: number) {
    this.call.record.attempts = count
  }

  get trips(): readonly Trip[] {
    return this.call.record.trips()
  }

  get deadline(): number {
    return this.scope.timed.deadline
  }

  set deadline(time: number) {
    if (!this.isDetached) throw new InvalidRequestError('Only `ctx.fork({ detached: true })` can set `deadline`')
    this.scope.timed.deadline = time
  }

  get signal(): AbortSignal {
    return this.scope.signal
  }

  get aborted(): boolean {
    return this.scope.aborted
  }

  abort(reason: unknown = abortError('The fork was aborted')): void {
    if (this.isDetached || this.scope instanceof ChildScope) this.scope.abort(reason)
    else
      throw new InvalidRequestError(
        'Only `ctx.fork({ cancellable: true })` or `ctx.fork({ detached: true })` can `abort`',
      )
  }

  onAbort(listener: (reason: unknown) => void): () => void {
    return this.scope.onAbort(listener)
  }

  sleep(ms: number): Promise<void> {
    this.call.observer?.wait(ms, this)
    return this.scope.sleep(ms)
  }

  note(text: string | (() => string)): void {
    this.call.observer?.note(text, this)
  }

  fork(options?: ForkOptions): CallContext {
    const request = this.request.clone()
    const fork = new CallContext(this.call, options ? this.#scopeFor(options, request) : this.scope, request)
    fork.hopLayers = this.hopLayers
    fork.hop = this.hop
    fork.isDetached = this.isDetached || !!options?.detached
    this.call.observer?.fork(this, fork)
    return fork
  }

  identity(): string | Promise<string> {
    const { identifiers } = this.call
    const parts = collectIdentity(identifiers, this)
    if (Array.isArray(parts)) return joinIdentity(identifiers, parts)
    return this.scope.guard(parts.then((settled) => joinIdentity(identifiers, settled)))
  }

  onEachHop(middleware: Middleware): void {
    this.hopLayers = [...this.hopLayers, (ctx, next) => middleware(ctx, next)]
  }

  #scopeFor({ detached, cancellable }: ForkOptions, request: HttpRequest): Scope {
    const { scope, call } = this
    if (detached) return new Scope(scope.timed.due, call.record, request, scope.since)
    return cancellable ? new ChildScope(scope, call.record, request) : scope
  }
}
