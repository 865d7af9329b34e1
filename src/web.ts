// The entry point for browsers, workers, Bun and Deno. It imports neither undici nor anything of Node's.

import { newClient } from './client/client.js'
import type { Client, ClientInit } from './client/types.js'
import { InvalidRequestError } from './errors/request.js'
import type { Transport } from './pipeline/types.js'
import type { UndiciTransportOptions } from './transport/node/options.js'
import { fetchTransport } from './transport/web/fetch.js'

export * from './api.js'

/**
 * Makes a client with no layers.
 *
 * @example
 * const api = createClient({ baseUrl: 'https://api.example.com/v1' }).use(cache()).use(retry())
 * const { data } = await api.get<User>('/users/:id', { params: { id: 7 } })
 */
export function createClient(options?: ClientInit): Client {
  return newClient(options, fetchTransport)
}

/** Needs Node, and throws here. It is exported so that a module for both can import it and choose. */
export function undiciTransport(_options?: UndiciTransportOptions): Transport {
  throw new InvalidRequestError('undiciTransport() needs Node. Use fetchTransport(), the default here')
}
