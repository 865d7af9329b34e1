import { newClient } from '../client/client.js'
import type { Client } from '../client/types.js'
import { within } from '../kit/time.js'
import type { ClientOptions } from '../pipeline/client-options.js'
import type { Middleware } from '../pipeline/types.js'
import type { MockCall } from './mock/call.js'
import type { MockReply } from './mock/reply.js'
import { type MockRoutes, mockTransport } from './mock/transport.js'

/** The groups of checks that `checkMiddleware` runs. Users may list them all, so a new one needs an option of its own. */
export type RuleName = 'answer' | 'repeat' | 'abort' | 'errors' | 'body' | 'streams' | 'identity' | 'leaks' | 'writes'

/** One way to break a rule. `run` gives what went wrong, or nothing. A call that fails inside it is such a thing too. */
export interface Check {
  readonly rule: RuleName
  readonly mend: string
  run(trial: Trial): Promise<string | undefined>
}

/** A rule that only warns, since a layer that knows nothing of it must still pass. Each case gives the setback, or nothing. */
export interface Warning {
  readonly problem: string
  readonly mend: string
  readonly cases: readonly Check['run'][]
}

/** What surrounds the middleware in one check. */
interface Surroundings {
  outer?: Middleware
  inner?: Middleware
  reply?: MockRoutes[string]
  /** Stands in for each layer of the middleware, to see what the core would hide. */
  wrap?: (layer: Middleware) => Middleware
}

/** The usual answer. It takes a moment, as a server's does. */
export const OK: MockReply = { body: { ok: true }, delay: 1 }

let trials = 0

/** A fresh instance of the middleware, for one check. */
export class Trial {
  /** Never used before, since a middleware may keep its state in its module. */
  readonly path = `/check/${++trials}`
  readonly timeout: number
  readonly #layers: readonly Middleware[]
  readonly #options: ClientOptions

  constructor(layers: readonly Middleware[], options: ClientOptions, timeout: number) {
    this.#layers = layers
    this.#options = options
    this.timeout = timeout
  }

  /** A client with the middleware installed, and the requests that reach its transport. */
  connect({ outer, inner, reply = OK, wrap }: Surroundings = {}): { client: Client; calls: MockCall[] } {
    const transport = mockTransport({ '*': reply })
    const options = { baseUrl: 'https://api.example.test', ...this.#options, timeout: this.timeout, transport }
    const client = newClient(options, () => transport)
    for (const layer of [outer, ...(wrap ? this.#layers.map(wrap) : this.#layers), inner]) if (layer) client.use(layer)
    return { client, calls: transport.calls }
  }
}

/** Follows `work`, but rejects if it outlasts `timeout` milliseconds. */
export function inTime<Value>(timeout: number, what: string, work: Promise<Value>): Promise<Value> {
  return within(timeout, work, () => {
    throw new Error(`${what} did not end within ${timeout} ms`)
  })
}

/** What a promise rejects with, or `undefined` if it resolves. */
export function errorOf(promise: Promise<unknown>): Promise<unknown> {
  return promise.then(
    () => undefined,
    (error: unknown) => error,
  )
}

/** A promise, and the function that resolves it. */
export function gate(): { opened: Promise<void>; open(): void } {
  let open!: () => void
  const opened = new Promise<void>((resolve) => {
    open = resolve
  })
  return { opened, open }
}
