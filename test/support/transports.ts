import { fetchTransport, undiciTransport } from 'shallot-http'

/** Every built-in transport. Each must pass all of test/transport/behaviour. */
export const transports = [
  { name: 'undici', transport: () => undiciTransport() },
  { name: 'fetch', transport: () => fetchTransport() },
]
