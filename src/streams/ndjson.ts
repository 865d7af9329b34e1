import type { StandardSchemaV1 } from '@standard-schema/spec'
import { clientOptionsOf } from '../client/client-options.js'
import { reportingEach } from '../client/helper-errors.js'
import { CLIENT_RULES } from '../client/option-rules.js'
import type { Client, StreamedResponse } from '../client/types.js'
import { ParseError, SchemaError } from '../errors/parse.js'
import { excerpt } from '../errors/redact.js'
import { handled } from '../message/callbacks.js'
import { throwIfAborted } from '../message/signal.js'
import { mergeOptions, type OptionRule } from '../options/read-options.js'
import type { NoOptions } from '../pipeline/types.js'
import type { HelperArgument, StreamOptions } from './call-options.js'
import { DEFAULT_MAX_BYTES, type Line, linesOf } from './lines.js'
import { accepting, open } from './open.js'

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
 * Yields the value on each line of a body as it arrives. Leaving the loop closes the connection.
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

  for await (const line of linesOf(response, { maxBytes: maxLineBytes, option: 'maxLineBytes', format: 'json' })) {
    throwIfAborted(call.signal)
    if (line.text.trim() === '') continue
    const value = parse(line, response, parseJson)
    const result = schema ? await schema['~standard'].validate(value) : { value }
    if (result.issues) {
      const error = new SchemaError(result.issues, response)
      error.message += ` (line ${line.number})`
      throw error
    }
    yield result.value
  }
}

function parse({ text, number }: Line, response: StreamedResponse, parseJson: NdjsonOptions['parseJson']): unknown {
  try {
    return handled((parseJson ?? JSON.parse)(text))
  } catch (cause) {
    // JSON.parse quotes the line in its message, unredacted.
    const start = excerpt(text, response.request, 60)
    throw new ParseError(`line ${number} is not valid JSON (${start})`, { response, cause: parseJson && cause })
  }
}
