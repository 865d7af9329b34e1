// The entry point for Next.js on Node, which must see each `fetch`. undici is there for a client that asks for it.

export * from './api.js'
export { undiciTransport } from './transport/undici/index.js'
export { createClient } from './web.js'
