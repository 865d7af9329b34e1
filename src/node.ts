// The entry point for Node.

import { runtime } from './client/build-request.js'
import { newClient } from './client/client.js'
import { fetchOnNode } from './client/drop-in-on-node.js'
import type { Client, ClientInit } from './client/types.js'
import { debuggedIf } from './debug/environment.js'
import type { ClientOptions } from './pipeline/client-options.js'
import type { Transport } from './pipeline/types.js'
import { obeyingMocks } from './transport/mocks/index.js'
import { undiciTransport } from './transport/node/index.js'
import { adaptBody, encodeBody, streamsIn } from './transport/node/streamed-form.js'
import { fetchTransport as portableTransport } from './transport/web/portable.js'

export * from './api.js'
export { fetchTransport } from './transport/node/fetch.js'
export { undiciTransport }

/**
 * Makes a client with no layers. With `SHALLOT_DEBUG=1` in the environment, it prints a timeline of each call.
 *
 * @example
 * const api = createClient({ baseUrl: 'https://api.example.com/v1' }).use(cache()).use(retry())
 * const { data } = await api.get<User>('/users/:id', { params: { id: 7 } })
 */
export function createClient(options?: ClientInit): Client
/** Makes a client with no layers. This form is last, so that `Parameters<typeof createClient>` gives `ClientOptions`. */
export function createClient(options?: ClientOptions): Client
export function createClient(options?: ClientInit): Client {
  runtime.adaptBody = adaptBody
  runtime.encodeBody = encodeBody
  runtime.streamsIn = streamsIn
  return debuggedIf(process.env.SHALLOT_DEBUG, newClient(options, defaultTransport, fetchOnNode))
}

function defaultTransport(): Transport {
  // Jest's jsdom can be set to load this entry point, but it takes away the timers that undici needs.
  return typeof clearImmediate === 'function' ? obeyingMocks(undiciTransport()) : portableTransport()
}
