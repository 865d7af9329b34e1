import { notJson } from '../errors/parse.js'
import { handled } from '../message/callbacks.js'
import { warnIfGarbled } from '../message/charset.js'
import type { HttpResponse } from '../message/response.js'
import type { ResponseType } from '../pipeline/client-options.js'
import type { Context, Middleware } from '../pipeline/types.js'

const JSON_TYPE = /^[^;]*[/+]json\s*([;,]|$)/i
const TEXT_TYPE = /^text\/|^[^;]*[/+](xml|javascript|x-www-form-urlencoded|yaml|x-ndjson)\s*([;,]|$)/i

/** Parses a body as this caller asked. `isError` means that it will go into an `HttpError`. */
export function readData(
  ctx: Context,
  response: HttpResponse,
  mappers: readonly Middleware[],
  isError: boolean,
): unknown {
  const { responseType, schema, parseJson = JSON.parse } = ctx.options
  const contentType = response.headers.get('content-type') ?? ''
  // `responseType` describes the body that the caller hoped for, which an error's is not.
  const asked = isError ? undefined : responseType
  if (response.content.length === 0 && (asked === undefined || asked === 'json')) return undefined

  const type = asked ?? typeFor(contentType, isError)
  if (type === 'bytes' || (type === 'json' && !asked && !schema && isFragment(response))) return response.bytes()
  if (type === 'blob') return new Blob([response.content as Uint8Array<ArrayBuffer>], { type: contentType })
  const text = response.text()
  if (type === 'text') return text
  warnIfGarbled(text, response.content, response.request?.origin)

  let data: unknown
  try {
    data = handled(parseJson(text))
  } catch (cause) {
    if (text.trim() === '') return undefined
    // The status says more than a broken error page does.
    if (!response.ok) return text
    // JSON.parse quotes the body in its message, unredacted.
    throw notJson(response, parseJson === JSON.parse ? undefined : cause)
  }
  for (const layer of mappers) {
    try {
      if (layer.mapData) data = handled(layer.mapData(data, ctx))
    } catch (error) {
      // A mapper is written for the body of a success, and its trouble with another must not hide the status.
      if (response.status < 400) throw error
    }
  }
  return data
}

/** Whether a body is only some of a document's bytes. A 206 that counts rows or items holds a whole document. */
function isFragment({ status, headers, request }: HttpResponse): boolean {
  if (status !== 206) return false
  // A browser may hide `Content-Range`.
  const range = headers.get('content-range') ?? request?.headers.get('range') ?? ''
  const [, last, size] = /^bytes 0-(\d+)\/(\d+)$/i.exec(range) ?? []
  return /^bytes\b/i.test(range) && Number(last) + 1 !== Number(size)
}

function typeFor(contentType: string, isError: boolean): ResponseType {
  if (contentType === 'application/json' || JSON_TYPE.test(contentType)) return 'json'
  // An error with no content type is nearly always a line of text for a person.
  return TEXT_TYPE.test(contentType) || (isError && contentType === '') ? 'text' : 'bytes'
}
