import { createRequire } from 'node:module'
import {
  ConsecutiveBreaker,
  circuitBreaker,
  ExponentialBackoff,
  handleAll,
  retry as retryPolicy,
  wrap,
} from 'cockatiel'
import { createClient, undiciTransport } from 'shallot-http'
import { retry } from 'shallot-http/retry'
import { standard } from 'shallot-http/standard'
import { telemetry } from 'shallot-http/telemetry'

// The project's own: the undici among the speed benchmark's peers does not run on Node 20.
const undici = createRequire(new URL('../../package.json', import.meta.url))('undici')

const FETCH_TIMEOUT_MS = 10_000

/** Each `create` gives `{ send, close }`. `send` makes one call, and resolves to its parsed body. */
export const CLIENTS = {
  standard: {
    label: 'standard()',
    create: shallotWith(({ isMeasured }) => (isMeasured ? [standard(), telemetry()] : [standard()])),
  },
  retry: { label: 'retry()', create: shallotWith(() => [retry()]) },
  cockatiel: { label: 'cockatiel', create: cockatiel },
}

function shallotWith(makeLayers) {
  return ({ baseUrl, headers, ca, http2, isMeasured }) => {
    const api = createClient({ baseUrl, headers, transport: undiciTransport({ http2, tls: { ca } }) })
    for (const layer of makeLayers({ isMeasured })) api.use(layer)
    const send = async ({ path, form }) =>
      (await (form ? api.post(path, fill(new FormData(), form)) : api.get(path))).data
    return { send, close: () => api.close() }
  }
}

/** cockatiel has no defaults for these, so they are the settings of its README's first example. */
function cockatiel({ baseUrl, headers, ca, http2 }) {
  const policy = wrap(
    retryPolicy(handleAll, { maxAttempts: 3, backoff: new ExponentialBackoff() }),
    circuitBreaker(handleAll, { halfOpenAfter: 10_000, breaker: new ConsecutiveBreaker(5) }),
  )
  // Left to itself, undici opens an HTTP/2 connection for each call that finds none ready.
  const dispatcher = new undici.Agent(http2 ? { allowH2: true, connections: 1, connect: { ca } } : {})
  const send = ({ path, form }) =>
    policy.execute(async () => {
      const upload = form && { method: 'POST', body: fill(new undici.FormData(), form) }
      const signal = AbortSignal.timeout(FETCH_TIMEOUT_MS)
      const response = await undici.fetch(baseUrl + path, { headers, dispatcher, signal, ...upload })
      const text = await response.text()
      if (!response.ok) throw new Error(`status ${response.status}`)
      return JSON.parse(text)
    })
  return { send, close: () => dispatcher.destroy() }
}

function fill(formData, fields) {
  for (const [name, value] of Object.entries(fields)) formData.set(name, value)
  return formData
}
