import { createClient, HttpResponse } from 'shallot-http'
import { circuitBreaker } from 'shallot-http/circuit-breaker'

export const hang = () => new Promise(() => {})
export const later = (ms, status) => () => new Promise((resolve) => setTimeout(resolve, ms, status))

/** A client with a breaker. Each call says how the server answers it: a status, or a function that gives one. */
export function rig(options = {}, { outer = [], inner = [] } = {}) {
  const states = []
  const server = { requests: 0 }
  const transport = async ({ options: { reply } }) => {
    server.requests++
    return new HttpResponse({ status: typeof reply === 'function' ? await reply() : reply })
  }
  const breaker = circuitBreaker({ onStateChange: ({ to }) => states.push(to), ...options })
  const client = [...outer, breaker, ...inner].reduce(
    (client, layer) => client.use(layer),
    createClient({ transport, throwHttpErrors: false }),
  )
  /** Gives the response or the error. */
  const call = (reply, { url = 'http://127.0.0.1/', ...rest } = {}) =>
    client.request(url, { reply, ...rest }).catch((error) => error)
  async function repeat(count, reply, rest?) {
    for (let made = 0; made < count; made++) await call(reply, rest)
  }
  return { call, repeat, states, server }
}
