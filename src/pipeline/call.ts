import { TimeoutError } from '../errors/request.js'
import type { HttpRequest } from '../message/request.js'
import type { HttpResponse } from '../message/response.js'
import { DEFAULT_TIMEOUT } from '../options/rules.js'
import type { ClientOptions } from '../options/types.js'
import type { Scope } from './scope.js'
import type { Middleware, Transport } from './types.js'

/** One trip to the transport. Unless a transport knows better, a trip counts as sent from its start. */
export interface Trip {
  readonly request: HttpRequest
  /** The scope of the call or detached fork that makes the trip. */
  readonly scope: Scope
  isActive: boolean
  /** Waiting for one of our own connections, and so not for the server. */
  isQueued: boolean
  sent: boolean
  /** Whether a hop has been written to a socket, after which the trip stays sent. */
  hasConnected: boolean
  error: unknown
}

/** What all forks of one call share. */
export class Call {
  /** Marks the requests of this call, without keeping the call alive for as long as a response is. */
  readonly id: object = {}
  attempts = 0
  state: Record<string | symbol, unknown> | undefined = undefined
  readonly trips: Trip[] = []
  /** Responses whose streams the call opened, so that those nobody took can be cancelled. */
  streamed: HttpResponse[] | undefined = undefined
  readonly options: Readonly<ClientOptions>
  readonly clientOptions: Readonly<ClientOptions>
  readonly transport: Transport
  /** The installed layers that have an `identity`. */
  readonly identifiers: readonly Middleware[]

  constructor(
    options: ClientOptions,
    clientOptions: ClientOptions,
    transport: Transport,
    identifiers: readonly Middleware[],
  ) {
    this.options = options
    this.clientOptions = clientOptions
    this.transport = transport
    this.identifiers = identifiers
  }

  /** Whether any request of this call may have left. Trips charged from a shared flight count as sent. */
  get sent(): boolean {
    return this.attempts > this.trips.length || this.trips.some((trip) => trip.sent)
  }

  timeoutError(request: HttpRequest): TimeoutError {
    const duringTrip = this.trips.some((trip) => trip.isActive && !trip.isQueued)
    const reason = `timed out after ${this.options.timeout || DEFAULT_TIMEOUT} ms`
    return new TimeoutError(reason, { request, option: 'timeout', sent: this.sent, duringTrip })
  }
}
