import type { StandardSchemaV1 } from '@standard-schema/spec'
import { clientOptionsOf } from '../client/client-options.js'
import { reportingEach } from '../client/helper-errors.js'
import { CLIENT_RULES } from '../client/option-rules.js'
import type { Client } from '../client/types.js'
import { ParseError, SchemaError } from '../errors/parse.js'
import { excerpt } from '../errors/redact.js'
import { fieldOf, reasonIn } from '../errors/server-reason.js'
import { handled } from '../message/callbacks.js'
import { throwIfAborted } from '../message/signal.js'
import { mergeOptions, type OptionRule } from '../options/read-options.js'
import type { NoOptions } from '../pipeline/types.js'
import type { HelperArgument, StreamOptions } from './call-options.js'
import { DEFAULT_MAX_BYTES, linesOf } from './lines.js'
import { accepting, open } from './open.js'
import { asksForRange, describeShortfall, shortfallOf } from './ranges.js'
import { Sample } from './sample.js'

/** The options of `ndjson`, beside those of the call. */
export interface NdjsonOptions<Value = unknown> extends StreamOptions {
  /** A Standard Schema that validates each value and gives it its type. Default: none. */
  schema?: StandardSchemaV1<unknown, Value>
  /** Parses each line. Default: the client's `parseJson`, or `JSON.parse`. */
  parseJson?: (text: string) => unknown
  /** The longest line, in bytes. A longer one throws a `TooLargeError`. Default: 8 MiB. */
  maxLineBytes?: number
}

const RULES: Record<string, OptionRule> = { ...CLIENT_RULES, maxLineBytes: 'size' }
const ACCEPT = 'application/x-ndjson, application/jsonl, */*;q=0.8'

/**
 * Yields the value on each line of a body as it arrives. Leaving the loop closes the connection. Lines may end in LF or
 * CRLF, blank lines are skipped, and the last line needs no newline.
 *
 * @example
 * for await (const order of ndjson(api, '/orders/export', { schema: Order })) console.log(order.id)
 */
export function ndjson<Value = unknown, Options = NoOptions, Path extends string | URL = string | URL>(
  client: Client<Options>,
  path: Path,
  ...options: HelperArgument<NdjsonOptions<Value>, Options, Path>
): AsyncGenerator<Value, void, undefined>
export function ndjson(client: Client, path: string | URL, options?: unknown): AsyncGenerator<unknown> {
  return reportingEach(client, path, options, valuesOf)
}

async function* valuesOf(client: Client, path: string | URL, options: unknown): AsyncGenerator<unknown> {
  const given = mergeOptions<NdjsonOptions>('ndjson()', options, RULES, {})
  const { schema, maxLineBytes = DEFAULT_MAX_BYTES, ...call } = given
  const parseJson = call.parseJson ?? clientOptionsOf(client)?.parseJson
  const response = await open(client, path, { ...call, headers: accepting(call.headers, ACCEPT) })
  const body = new Sample(response)
  const shortfall = shortfallOf(response, asksForRange(response))
  if (shortfall) await body.refuse(describeShortfall(shortfall))
  let isFirst = true

  for await (const { text, number } of linesOf(body, {
    maxBytes: maxLineBytes,
    option: 'maxLineBytes',
    format: 'json',
  })) {
    throwIfAborted(call.signal)
    if (text.trim() === '') continue
    let value: unknown
    try {
      value = handled((parseJson ?? JSON.parse)(text))
    } catch (failure) {
      const problem = `line ${number} is not valid JSON`
      // JSON.parse quotes the line in its message, unredacted.
      const cause = parseJson && failure
      // The first line of an error page, or of indented JSON, says nothing.
      if (isFirst) await body.refuse(problem, cause)
      throw new ParseError(`${problem} (${excerpt(text, response.request, 60)})`, { response, cause })
    }
    const result = schema ? await schema['~standard'].validate(value) : { value }
    if (result.issues) {
      const error = new SchemaError(result.issues, response)
      // In a row of data, a `message` or a `title` is not the server's reason.
      const isDocument = isFirst && /[/+]json\b/i.test(response.headers.get('content-type') ?? '')
      const said = excerpt(reasonIn(isDocument ? value : fieldOf(value, 'error')) ?? '', response.request)
      error.message += ` (line ${number}${said && `: ${said}`})`
      throw error
    }
    isFirst = false
    yield result.value
  }
}
