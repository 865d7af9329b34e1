// Likely mistakes that a client cannot refuse, since any unknown option may be some layer's own.
import type { CallArguments } from '../client/build-request.js'
import { CLIENT_RULES } from '../client/option-rules.js'
import type { ClientOptions } from '../pipeline/client-options.js'
import { nearestName } from './spelling.js'

type Options = Readonly<Record<string, unknown>>

const MIDDLEWARE = 'Write a middleware, and add it with `use`'
const TRANSPORT = 'On Node, set up connections with `transport: undiciTransport(options)`'

/** Other clients' options, and what to write here. The client itself refuses `baseURL` and `searchParams`. */
const FOREIGN_OPTIONS: Readonly<Record<string, string>> = {
  data: 'Pass a body as the second argument of `post`, `put` or `patch`, or as `body`',
  json: 'Pass the object as the second argument of `post`, `put` or `patch`, or as `body`',
  prefixUrl: 'Use `baseUrl`',
  paramsSerializer: 'Use `serializeQuery`',
  validateStatus: 'Use `throwHttpErrors: false`',
  withCredentials: "Use `fetchOptions: { credentials: 'include' }`",
  credentials: 'Use `fetchOptions: { credentials }`',
  retries: 'Use `retry: { retries }`',
  cancelToken: 'Use `signal`',
  maxContentLength: 'Use `maxResponseBytes`',
  hooks: MIDDLEWARE,
  transformRequest: MIDDLEWARE,
  transformResponse: MIDDLEWARE,
  dispatcher: TRANSPORT,
  httpAgent: TRANSPORT,
  httpsAgent: TRANSPORT,
  proxy: TRANSPORT,
}

/** How `fetch` is told to treat stored responses. Here only a layer could heed that. */
const FETCH_MODE = /^(no-store|no-cache|reload|force-cache|only-if-cached)$/
const PLACEHOLDER = /\{[A-Za-z_][\w-]*\}|(?:^|\/):[A-Za-z_]\w*(?!\w|:(?:\/|$))/
/** What a template literal makes of a variable that is missing, or is not text. */
const SLIPPED_VALUE = /(?<![^/])(?:undefined|NaN|\[object Object\])(?![^/])/

/** The clients whose `params` have been used or pointed out. */
const settledParams = new WeakSet<object>()

/** `layers` are the names of the installed layers. No hint quotes a value. */
export function hintsFor(client: Readonly<ClientOptions>, args: CallArguments, layers: readonly string[]): string[] {
  try {
    const own: Options = typeof args.options === 'object' ? Object(args.options) : {}
    const ofClient = optionHints('client', client, layers)
    // The options of `client.fetch` are of our own making.
    if (own.viaFetch) return ofClient
    const path = typeof args.path === 'string' ? args.path.replace(/[?#].*/s, '') : undefined
    const ofPath = path === undefined ? [] : [...paramsHints(client, own, path), ...valueHints(path)]
    return [...optionHints('call', own, layers), ...ofClient, ...ofPath, ...bodyHints(args.body)]
  } catch {
    // Arguments that cannot even be read fail the call in their own way.
    return []
  }
}

function optionHints(owner: 'call' | 'client', options: Options, layers: readonly string[]): string[] {
  // A bundler numbers a function that has the name of its factory, so `mine` arrives as `mine2`.
  const known = [...Object.keys(CLIENT_RULES), 'body', ...layers.map((name) => name.replace(/\d$/, '')), ...layers]
  // A minifier renames functions, and then their names say nothing of what is installed.
  const areNamesKept = layers.every((name) => name.length > 2)
  return Object.entries(options).flatMap(([name, value]) => {
    if (value === undefined || known.includes(name)) return []
    const subject = `the ${owner}'s option \`${name}\` is not one of Shallot's`
    if (Object.hasOwn(FOREIGN_OPTIONS, name)) return `${subject}. ${FOREIGN_OPTIONS[name]}`
    const meant = nearestName(name, known)
    if (meant) return `${subject}. Did you mean \`${meant === 'searchParams' ? 'query' : meant}\`?`
    return areNamesKept && isForLayer(value) ? `${subject}, and the client has no layer of that name` : []
  })
}

/** A layer's option has the layer's name, and switches it on or holds its settings. A text or a number may be anybody's. */
const isForLayer = (value: unknown): boolean =>
  value === true || value?.constructor === Object || FETCH_MODE.test(typeof value === 'string' ? value : '')

function paramsHints(client: Readonly<ClientOptions>, own: Options, path: string): string[] {
  const placeholder = PLACEHOLDER.exec(path)?.[0].replace('/', '')
  // With `params` of its own, a call that does not match its path is refused.
  if (own.params) return []
  if (!client.params)
    return placeholder ? [`the path still holds \`${placeholder}\`. Give its value in \`params\``] : []
  // Not every path need use the client's `params`, so this is said of the first call alone.
  const isFirst = !settledParams.has(client)
  settledParams.add(client)
  return isFirst && !/[{]|\/:|^:/.test(path)
    ? ["the client's `params` fill placeholders, and this path has none. For a query string, use `query`"]
    : []
}

function valueHints(path: string): string[] {
  const value = SLIPPED_VALUE.exec(path)?.[0]
  return value ? [`the path holds \`${value}\`. Check the variable that went into it`] : []
}

/** ky takes `post(url, { json })` or `post(url, { body, headers })`, which here are bodies with those fields. */
function bodyHints(body: unknown): string[] {
  if (typeof body !== 'object' || body === null) return []
  // Alone, `body` and `data` are common fields of real bodies.
  const carriers = Object.hasOwn(body, 'headers') ? ['json', 'body', 'data'] : ['json']
  const field = carriers.find((name) => Object.hasOwn(body, name))
  const looksLikeOptions =
    field && Object.keys(body).every((name) => name === field || Object.hasOwn(CLIENT_RULES, name))
  return looksLikeOptions
    ? [`the body is sent as it is, with its field \`${field}\`. Pass the object itself, and options third`]
    : []
}
