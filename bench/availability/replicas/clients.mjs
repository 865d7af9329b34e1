import { createRequire } from 'node:module'
import { createClient, undiciTransport } from 'shallot-http'
import { balance } from 'shallot-http/balance'
import { standard } from 'shallot-http/standard'

// The project's own: the undici among the speed benchmark's peers does not run on Node 20.
const undici = createRequire(new URL('../../../package.json', import.meta.url))('undici')

/** Each `create` gives `{ send, close }`. `send` makes one call, and resolves to its parsed body. */
export const CLIENTS = {
  balance: { label: 'balance()', create: shallotWith(() => []) },
  standard: { label: 'with standard()', create: shallotWith(() => [standard()]) },
  haproxy: { label: 'HAProxy', create: ({ proxy }) => through(new undici.Pool(proxy)) },
  pool: {
    label: 'BalancedPool',
    create: ({ origins, attemptTimeout }) => through(new undici.BalancedPool(origins), attemptTimeout),
  },
}

function shallotWith(makeLayers) {
  return ({ origins, attemptTimeout }) => {
    const api = createClient({ baseUrl: origins[0], attemptTimeout, transport: undiciTransport() })
    for (const layer of [...makeLayers(), balance({ origins })]) api.use(layer)
    return { send: async (path) => (await api.get(path)).data, close: () => api.close() }
  }
}

function through(dispatcher, timeout = 10_000) {
  async function send(path) {
    const { statusCode, body } = await dispatcher.request({ method: 'GET', path, signal: AbortSignal.timeout(timeout) })
    const text = await body.text()
    if (statusCode !== 200) throw new Error(`Status ${statusCode}`)
    return JSON.parse(text)
  }
  return { send, close: () => dispatcher.destroy() }
}
