import type { Context } from '../../pipeline/types.js'
import type { Exchange } from '../undici/exchange.js'
import type { Demand } from '../undici/opening.js'

/** A call that wants a stream. */
export class Call {
  constructor(
    readonly ctx: Context,
    readonly exchange: Exchange,
    /** For HTTP/1.1, should the server choose that. */
    readonly demand: Demand,
  ) {}
}

/** Where a stream hands back a call that the server left unread. */
export interface Sender {
  send(call: Call): void
  /** Moves the calls that wait, and all later ones, to HTTP/1.1. */
  requireHttp1(): void
}
