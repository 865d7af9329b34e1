// The entry point for React Native and for Jest's jsdom environment, which lack parts of the web platform.
// The build injects compat/globals.ts into it.

import { newClient } from './client/client.js'
import type { Client, ClientInit } from './client/types.js'
import { fetchTransport } from './transport/web/portable.js'

export * from './web.js'
export { fetchTransport }

/** Makes a client with no layers. */
export function createClient(options?: ClientInit): Client {
  return newClient(options, fetchTransport)
}
