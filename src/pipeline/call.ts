// What lives as long as a call is a class instance, and not an object or array literal. With many calls in flight, V8 sees
// that a literal's objects survive, and starts to make them in the old generation. Each then keeps its whole call alive
// until a full collection, long after the call has ended. V8 does not do this for instances of a class.
import type { HttpRequest } from '../message/request.js'
import type { HttpResponse } from '../message/response.js'
import type { CallRecord } from '../message/trip.js'
import type { ClientOptions } from './client-options.js'
import type { CallContext } from './context.js'
import type { Expiry } from './scope.js'
import type { Context, Middleware, Transport } from './types.js'

/** A trip that the call made itself, and not a joined flight's. */
interface OwnTrip {
  readonly request: HttpRequest
  readonly error: unknown
}

/** How many of a client's trips are under way, and who waits for that to be none. */
export interface Traffic {
  trips: number
  onIdle?: () => void
}

/** Hears what a call does. It only looks on, so the call runs as without it. */
export interface Observer {
  /** `layer` is about to run on `ctx`. */
  enter(layer: Middleware, ctx: Context): void
  /** The `next` of `layer` has started the inner layers on `ctx`, and gives it `answer`. */
  pass(layer: Middleware, ctx: Context, answer: Promise<HttpResponse>): void
  fork(parent: Context, fork: Context): void
  note(text: string | (() => string), ctx: Context): void
  wait(ms: number, ctx: Context): void
  /** The record's latest trip has begun or, with no `answer`, was taken over from a flight. */
  trip(answer?: Promise<HttpResponse>): void
}

/** Hears of each point at which a request may have changed hands. */
export interface EditWatcher {
  passed(layer: Middleware, ctx: CallContext): void
  answered(layer: Middleware, request: HttpRequest): void
  /** How the two differ is the server's doing, and no layer's edit. */
  redirected(from: HttpRequest, to: HttpRequest): void
}

/** What a call needs of its client's layers. */
export interface Installed extends Traffic {
  readonly layers: readonly Middleware[]
  readonly identifiers: readonly Middleware[]
  /** Those with an `onSettled`, innermost first, if there are any. */
  readonly settlers?: readonly Middleware[] | undefined
}

/** What all forks of one call share. */
export class Call {
  declare readonly options: Readonly<ClientOptions>
  declare readonly clientOptions: Readonly<ClientOptions>
  declare readonly transport: Transport
  declare readonly clientTransport: Transport
  declare readonly layers: readonly Middleware[]
  /** Those that have an `identity`. An earlier release's `identify` reads this too. */
  declare readonly identifiers: readonly Middleware[]
  declare readonly traffic: Traffic
  /** What its trips did. The record also words the error for a deadline, since it knows where the time went. */
  declare readonly record: CallRecord & Expiry & { attempts: number; own: readonly OwnTrip[] }
  /** The layers that are yet to hear how the call ends. */
  declare settlers: readonly Middleware[] | undefined
  state: Record<string | symbol, unknown> | undefined
  /** Responses whose streams the call opened, so that those nobody took can be cancelled. */
  streamed: HttpResponse[] | undefined
  /** Set by `identify`. Until then nobody needs to know who changes a request, and a bundle does not carry the code. */
  editWatcher: EditWatcher | undefined
  /** Set while a timeline of the call is kept. */
  declare observer?: Observer

  constructor(
    options: Readonly<ClientOptions>,
    client: Pick<Call, 'options' | 'transport'>,
    installed: Installed,
    record: Call['record'],
  ) {
    this.options = options
    this.clientOptions = client.options
    this.transport = options.transport ?? client.transport
    this.clientTransport = client.transport
    this.layers = installed.layers
    this.identifiers = installed.identifiers
    this.settlers = installed.settlers
    this.traffic = installed
    this.record = record
  }
}
