// The entry point for Next.js on Node, which must see each `fetch`. undici is there for a client that asks for it.

import type { Client, ClientInit } from './client/types.js'
import { debuggedIf } from './debug/environment.js'
import { createClient as createWebClient } from './web.js'

export * from './api.js'
export { undiciTransport } from './transport/node/index.js'

/** Makes a client with no layers. With `SHALLOT_DEBUG=1` in the environment, it prints a timeline of each call. */
export function createClient(options?: ClientInit): Client {
  return debuggedIf(process.env.SHALLOT_DEBUG, createWebClient(options))
}
