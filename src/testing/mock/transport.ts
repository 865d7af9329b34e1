import { InvalidRequestError } from '../../errors/request.js'
import type { HttpResponse } from '../../message/response.js'
import type { Context, Transport } from '../../pipeline/types.js'
import { type MockCall, RecordedCall } from './call.js'
import { checkReply, type MockReply, play } from './reply.js'
import { type Matcher, matcherFor } from './route.js'

type Reply = MockReply | HttpResponse
type Step = Reply | ((call: MockCall) => Reply | Promise<Reply>)

/**
 * Routes such as `'GET /users/:id'`, tried in order. Each has a reply, a function that makes one, or a list of those to
 * give in turn, whose last repeats. A route matches any query that has its pairs, so put `'GET /users?page=2'` before
 * `'GET /users'`.
 */
export type MockRoutes = Readonly<Record<string, Step | readonly Step[]>>

/** A transport that answers from routes, and remembers what it was asked. */
export interface MockTransport extends Transport {
  /** Every request so far, oldest first: re-sends, redirect hops and those that failed too. */
  readonly calls: MockCall[]
}

interface Route {
  readonly name: string
  readonly match: Matcher
  /** The steps still to come. */
  readonly script: Step[]
}

/**
 * A transport for tests, which opens no socket. Middleware, redirects, time limits and errors work as with a server.
 *
 * @example
 * const transport = mockTransport({ 'GET /users/:id': [{ fault: 'reset' }, { body: { name: 'Ada' } }] })
 * const api = createClient({ baseUrl: 'https://api.example.com', transport }).use(retry())
 */
export function mockTransport(routes: MockRoutes): MockTransport {
  if (typeof routes !== 'object' || routes === null || Array.isArray(routes)) {
    throw new InvalidRequestError("mockTransport() takes an object of routes: `{ 'GET /users': { body: [] } }`")
  }
  const table = Object.entries(routes).map(([name, steps]) => routeOf(name, [steps].flat()))
  const calls: MockCall[] = []

  async function transport(ctx: Context): Promise<HttpResponse> {
    const call = new RecordedCall(ctx)
    calls.push(call)
    for (const { name, match, script } of table) {
      const params = match(call.method, call.url)
      if (!params) continue
      call.params = params
      const step = (script.length > 1 ? script.shift() : script[0]) as Step
      // A refused request never leaves, so a stream stays unread and can be sent again.
      if (!('fault' in step && step.fault === 'refused')) await call.receiveBody(ctx)
      return play(typeof step === 'function' ? checkReply(name, await step(call)) : step, ctx)
    }
    const known = table.map(({ name }) => `"${name}"`).join(', ') || 'none'
    throw new InvalidRequestError(`mockTransport() has no route for this. It has: ${known}`, { request: ctx.request })
  }
  return Object.assign(transport, { calls })
}

function routeOf(name: string, steps: readonly Step[]): Route {
  if (steps.length === 0) {
    throw new InvalidRequestError(`mockTransport(): "${name}" has no reply. For an empty list, write \`{ body: [] }\``)
  }
  const script = steps.map((step) => (typeof step === 'function' ? step : checkReply(name, step)))
  return { name, match: matcherFor(name), script }
}
