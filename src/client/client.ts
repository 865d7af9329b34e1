import { InvalidRequestError } from '../errors/request.js'
import { handled, reportFailure } from '../message/callbacks.js'
import type { HttpResponse } from '../message/response.js'
import { layersOf } from '../pipeline/compose.js'
import { statusReader } from '../pipeline/status.js'
import type { Middleware, Transport } from '../pipeline/types.js'
import type { CallArguments } from './build-request.js'
import { CLIENT_OPTIONS, REFUSE, type Refuse } from './client-options.js'
import { type DropIn, fetchThrough } from './drop-in-fetch.js'
import { send } from './send.js'
import { readSettings, type Settings, type Stack, stackOf } from './settings.js'
import { CLIENT_STATUS } from './status.js'
import type { Client } from './types.js'

type Path = string | URL

/** Each entry point has a `createClient` that passes its runtime's transport to this. */
export function newClient(options: unknown, defaultTransport: () => Transport, dropIn: DropIn = fetchThrough): Client {
  return clientOf(readSettings(options, undefined, defaultTransport), [], dropIn)
}

function clientOf(settings: Settings, layers: Middleware[], dropIn: DropIn, inherited?: Transport): Client {
  // Fixed by the first call.
  let stack: Stack | undefined
  let isClosed = false
  let idle: Promise<void> | undefined

  const call = (args: CallArguments): Promise<HttpResponse> => {
    stack ??= stackOf(layers)
    if (isClosed) args.refusal ??= new InvalidRequestError('This client is closed. Make another, or `extend()` it')
    return stack.watcher ? stack.watcher(settings, stack, args, send) : send(settings, stack, args)
  }
  const withoutBody =
    (method: string | undefined, streaming = false) =>
    (path: Path, options?: unknown) =>
      call({ method, path, body: undefined, options, streaming })
  const withBody = (method: string) => (path: Path, body?: unknown, options?: unknown) =>
    call({ method, path, body, options, streaming: false })
  const stream = withoutBody(undefined, true)
  const refuse: Refuse = (path, options, refusal) =>
    call({ method: undefined, path, body: undefined, options, streaming: false, refusal })

  const client = {
    use(middleware: Middleware): unknown {
      if (stack) {
        throw new InvalidRequestError(
          '`use` after the first call would affect everybody. Use `auth({ token: (ctx) => ... })` or `{ auth: { token } }` in a call, or `extend().use(...)`',
        )
      }
      const added = layersOf(middleware)
      for (const layer of added) layer.onUse?.({ options: settings.options })
      layers.push(...added)
      return client
    },
    extend: (options?: unknown): Client =>
      clientOf(
        readSettings(options, settings, () => settings.transport),
        [...layers],
        dropIn,
        settings.transport,
      ),
    get: withoutBody('GET'),
    head: withoutBody('HEAD'),
    delete: withoutBody('DELETE'),
    options: withoutBody('OPTIONS'),
    post: withBody('POST'),
    put: withBody('PUT'),
    patch: withBody('PATCH'),
    request: withoutBody(undefined),
    stream,
    fetch: (input: Path | Request, init?: RequestInit) => dropIn({ stream, refuse }, settings, input, init),
    async close(): Promise<void> {
      isClosed = true
      const closing = settings.transport.close?.()
      if (settings.transport !== inherited) return closing
      // The requests of its parent are not this client's to wait for.
      handled(closing, reportFailure)
      idle ??= new Promise((resolve) => {
        // A moment later, when the last answer has passed back through the layers.
        if (stack?.trips) stack.onIdle = () => setTimeout(resolve)
        else resolve()
      })
      return idle
    },
  } satisfies Record<keyof Client, unknown>
  Object.defineProperty(client, CLIENT_STATUS, { value: () => statusReader(layers, settings.transport)() })
  Object.defineProperty(client, REFUSE, { value: refuse })
  // Behind a function, so that printing a client shows none of its headers.
  return Object.defineProperty(client, CLIENT_OPTIONS, { value: () => settings.options }) as Client
}
