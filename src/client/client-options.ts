import type { HttpResponse } from '../message/response.js'
import type { ClientOptions } from '../pipeline/client-options.js'

/**
 * Where a client keeps its own options, for the helpers that read a stream after the edge has let go of it. Registered,
 * since they may come from another copy of the package.
 */
export const CLIENT_OPTIONS: unique symbol = Symbol.for('shallot-http.clientOptions')

/** Where a client keeps its `Refuse`. */
export const REFUSE: unique symbol = Symbol.for('shallot-http.refuse')

/** Ends a call with `error` before it starts, and rejects with what its caller gets. */
export type Refuse = (path: string | URL, options: unknown, error: unknown) => Promise<HttpResponse>

export function clientOptionsOf(client: object): Readonly<ClientOptions> | undefined {
  return (client as { [CLIENT_OPTIONS]?: () => Readonly<ClientOptions> })[CLIENT_OPTIONS]?.()
}
