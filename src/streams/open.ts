import type { Client, StreamedResponse } from '../client/types.js'
import { HttpError } from '../errors/http.js'
import { ignore } from '../message/callbacks.js'
import type { HeadersInput } from '../message/headers.js'
import type { StreamOptions } from './call-options.js'

/** Starts a streamed call. Anything but a 2xx throws: an error page must never pass for events, values or a file. */
export async function open(
  client: Pick<Client, 'stream'>,
  path: string | URL,
  options: StreamOptions,
): Promise<StreamedResponse> {
  const response = await client.stream(path, { ...options, throwHttpErrors: true })
  if (response.ok) return response
  response.stream.cancel().catch(ignore)
  throw new HttpError(response)
}

/** `given` with `name` set. It stays in its own form, since `HttpHeaders` would forget the names that it removes. */
export function withHeader(given: HeadersInput | undefined, name: string, value: string | undefined): HeadersInput {
  const others = entriesOf(given).filter(([other]) => other.toLowerCase() !== name)
  const entries = [...others, [name, value]]
  return (given && Symbol.iterator in given ? entries : Object.fromEntries(entries)) as HeadersInput
}

/** `given`, asking for `type` unless it has its own `accept`. That header needs no CORS preflight. */
export function accepting(given: HeadersInput | undefined, type: string): HeadersInput {
  const entries = entriesOf(given)
  if (!given || !entries.some(([name]) => name.toLowerCase() === 'accept')) return withHeader(given, 'accept', type)
  return given
}

function entriesOf(headers: HeadersInput = {}): (readonly [string, unknown])[] {
  return Symbol.iterator in headers ? [...(headers as Iterable<[string, string]>)] : Object.entries(headers)
}
