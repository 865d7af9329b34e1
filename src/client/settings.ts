import { InvalidRequestError } from '../errors/request.js'
import { type HeadersInput, HttpHeaders } from '../message/headers.js'
import type { HttpResponse } from '../message/response.js'
import { mergeOptions } from '../options/read-options.js'
import type { Installed } from '../pipeline/call.js'
import type { ClientOptions } from '../pipeline/client-options.js'
import type { CallContext } from '../pipeline/context.js'
import type { Middleware, Transport } from '../pipeline/types.js'
import type { CallArguments } from './build-request.js'
import { CLIENT_RULES } from './option-rules.js'
import { mergeQuery } from './query.js'
import { type Base, isAllowed, needsPage, parseBase } from './url.js'

export const ACCEPT = { accept: 'application/json, text/plain;q=0.9, */*;q=0.8' }

/** A client's options, with all that can be worked out before a call. */
export interface Settings {
  readonly options: Readonly<ClientOptions>
  /** Absent without a `baseUrl`, and for one that only a browser can resolve. */
  readonly base: Base | undefined
  readonly transport: Transport
  /** The global `fetch` as it was when the first client of this family was made, so never this client's own. */
  readonly fetch: typeof fetch
  /** The `headers` given to the client and to each `extend`, in order. */
  readonly headerInputs: readonly HeadersInput[]
  /** Those laid over the defaults. */
  readonly headers: HttpHeaders
}

/** A client's layers, and those among them that have a part to play outside the onion. */
export interface Stack extends Installed {
  /** Innermost first. */
  readonly mappers: readonly Middleware[]
  readonly watcher: Watcher | undefined
}

/** Is shown a call before its first layer runs. */
export type Watch = (ctx: CallContext) => void
type Send = (settings: Settings, stack: Stack, args: CallArguments, watch: Watch) => Promise<HttpResponse>

/** Runs `send` in the client's place, and so sees the whole of a call, the edge included. */
export type Watcher = (settings: Settings, stack: Stack, args: CallArguments, send: Send) => Promise<HttpResponse>

/** The timeline's layer brings a watcher along. Nothing else does. */
export interface WatchingLayer extends Middleware {
  watcher?: Watcher
}

export function stackOf(layers: readonly WatchingLayer[]): Stack {
  const settlers = [...new Set(layers)].filter((layer) => layer.onSettled).reverse()
  return {
    layers,
    trips: 0,
    identifiers: layers.filter((layer) => layer.identity),
    mappers: layers.filter((layer) => layer.mapData || layer.mapField).reverse(),
    settlers: settlers.length > 0 ? settlers : undefined,
    watcher: layers.find((layer) => layer.watcher)?.watcher,
  }
}

export function readSettings(
  given: unknown,
  parent: Settings | undefined,
  defaultTransport: () => Transport,
): Settings {
  const own = mergeOptions<ClientOptions>(parent ? 'extend()' : 'createClient()', given, CLIENT_RULES, {})
  if ('body' in own || 'method' in own) {
    throw new InvalidRequestError('`body` and `method` belong to one call. Pass them to `client.request`')
  }
  const inherited = parent?.options ?? own
  const options = mergeOptions<ClientOptions>('', own, {}, inherited)
  // Copies, so that a later change to the caller's objects does not reach the client.
  if (own.query) options.query = mergeQuery(inherited.query, own.query)
  if (own.params) options.params = { ...inherited.params, ...own.params }
  if (own.fetchOptions) options.fetchOptions = { ...inherited.fetchOptions, ...own.fetchOptions }
  const headerInputs = [...(parent?.headerInputs ?? []), ...(own.headers ? [copyOf(own.headers)] : [])]
  // Checks the list now, and not on the first call that needs it.
  isAllowed('', options.allowOrigins)

  const transport = own.transport ?? parent?.transport ?? defaultTransport()
  return {
    options: Object.freeze(options),
    base: own.baseUrl === undefined ? parent?.base : needsPage(own.baseUrl) ? undefined : parseBase(own.baseUrl),
    transport,
    fetch: parent?.fetch ?? globalThis.fetch,
    headerInputs,
    headers: startingHeaders(transport, headerInputs),
  }
}

export function startingHeaders(transport: Transport, inputs: readonly HeadersInput[]): HttpHeaders {
  // A function inherits from Object.prototype, which may be polluted.
  const headers = new HttpHeaders({ ...ACCEPT, ...(Object.hasOwn(transport, 'headers') && transport.headers) })
  for (const input of inputs) headers.merge(input)
  return headers
}

function copyOf(headers: HeadersInput): HeadersInput {
  return Symbol.iterator in headers ? [...headers] : { ...headers }
}
