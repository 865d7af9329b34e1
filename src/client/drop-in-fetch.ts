import { ParseError } from '../errors/parse.js'
import { InvalidRequestError, NetworkError, RedirectError, TooLargeError } from '../errors/request.js'
import { asBytes } from '../message/bytes.js'
import { ignore } from '../message/callbacks.js'
import { HttpHeaders } from '../message/headers.js'
import type { HttpResponse } from '../message/response.js'
import { onTheirWay } from '../pipeline/global-fetch.js'
import { watchStream } from '../pipeline/watch-stream.js'
import type { Refuse } from './client-options.js'
import { ACCEPT, type Settings } from './settings.js'

interface Calls {
  stream(path: string, options: object): Promise<HttpResponse>
  refuse: Refuse
}

/** `client.fetch`, given the client's calls and its settings. */
export type DropIn = (
  calls: Calls,
  settings: Settings,
  input: string | URL | Request,
  init?: RequestInit | null,
) => Promise<Response>

// A Request has a value for every setting, and its defaults must not override the client's own.
const USUAL = {
  cache: 'default',
  credentials: 'same-origin',
  integrity: '',
  keepalive: false,
  mode: 'cors',
  redirect: 'follow',
  referrer: 'about:client',
  referrerPolicy: '',
}

/** The standard fetch's arguments, result and errors, around a streamed call. */
export const fetchThrough: DropIn = async ({ stream, refuse }, settings, input, init) => {
  const request = Object(input).url ? (input as Request) : undefined
  const path = request?.url ?? String(input)
  const { fetch: platformFetch } = settings
  if (/^(data|blob):/i.test(path) || onTheirWay.has(init?.headers as object)) return platformFetch(input, init as never)

  const { method = request?.method, body, headers: given, signal = request?.signal, ...rest } = init ?? {}
  for (const [name, usual] of Object.entries(USUAL) as [never, unknown][]) {
    // `init` may be a Request too, whose members a spread does not copy.
    const value = init?.[name] ?? request?.[name] ?? usual
    // A service worker's Request may have a mode that no script may ask for.
    if (value !== usual && value !== 'navigate') rest[name] = value as never
  }
  // The caller may refill its buffer as soon as this returns.
  const bytes = typeof body !== 'string' && asBytes(body)

  let answer: Promise<HttpResponse>
  try {
    if (rest.integrity) throw new InvalidRequestError('`integrity` is not supported')
    const headers = new HttpHeaders(given ?? request?.headers)
    // A proxy passes on its visitor's headers, and fetch drops this one.
    headers.delete('host')
    if (!headers.has('accept') && settings.headers.get('accept') === ACCEPT.accept) headers.set('accept', '*/*')
    answer = stream(path, {
      method,
      headers,
      body: bytes ? new Uint8Array(bytes) : (body ?? (request && (await bodyOf(request)))),
      signal,
      cache: rest.cache === 'default' ? undefined : rest.cache,
      redirect: rest.redirect,
      fetchOptions: rest,
      viaFetch: true,
      timeout: settings.options.timeout ?? false,
      throwHttpErrors: false,
    })
  } catch (error) {
    answer = refuse(path, { method, signal, body: body ?? request?.body }, error)
  }
  let response: HttpResponse
  try {
    response = await answer
  } catch (error) {
    throw asFetchError(error, 'fetch failed')
  }

  const { status, statusText, headers, url, redirected } = response
  const source = response.stream as ReadableStream<Uint8Array>
  const isEmpty = method?.toUpperCase() === 'HEAD' || [204, 205, 304].includes(status)
  if (isEmpty) source.cancel().catch(ignore)
  const explain = (error: unknown): unknown => asFetchError(error, 'terminated')
  const made = new Response(isEmpty ? null : watchStream(source, undefined, { explain }), {
    status: status >= 200 && status < 600 ? status : 500,
    headers: [...headers],
  })
  return withFetchFields(made, { status, statusText, url, redirected, type: 'basic' })
}

/** A Request shows any body as a stream. One that did not start as a stream is read whole, so it can be sent again. */
async function bodyOf(request: Request): Promise<unknown> {
  if (request.bodyUsed) throw new InvalidRequestError("The Request's body was already read")
  if (request.body === null || request.method === 'GET' || request.method === 'HEAD') return undefined
  let copy: Request
  try {
    // The standard refuses this mode for a body that started as a stream, and for no other.
    copy = new Request(request, { mode: 'no-cors', method: 'POST', cache: 'default' })
  } catch {
    return request.body
  }
  return copy.arrayBuffer()
}

/** Sets what the constructor does not take, on the response and on its clones. */
function withFetchFields(response: Response, fields: object): Response {
  const clone = (): Response => withFetchFields(Response.prototype.clone.call(response), fields)
  for (const [name, value] of Object.entries({ ...fields, clone })) {
    Object.defineProperty(response, name, { value, configurable: true })
  }
  return response
}

/** The messages are Node's own, since SDKs tell a network failure by them. Other errors stay as they are. */
function asFetchError(cause: unknown, message: string): unknown {
  if (cause instanceof InvalidRequestError) return new TypeError(cause.message, { cause })
  const isFailure = [NetworkError, RedirectError, ParseError, TooLargeError].some((kind) => cause instanceof kind)
  return isFailure ? new TypeError(message, { cause }) : cause
}
