import type { StandardSchemaV1 } from '@standard-schema/spec'
import { reporting } from '../client/helper-errors.js'
import { CLIENT_RULES } from '../client/option-rules.js'
import type { ParamsOption } from '../client/types.js'
import { HttpError } from '../errors/http.js'
import { InvalidRequestError } from '../errors/request.js'
import { mergeOptions, readOptions } from '../options/read-options.js'
import type { ClientOptions, RequestOptions } from '../pipeline/client-options.js'
import type { NoOptions } from '../pipeline/types.js'
import { action, type Step } from './action.js'
import { type ErrorCodeReader, type ErrorMap, type Recovered, recover } from './error-map.js'

/** One operation of an API. */
export interface EndpointOptions<Path extends string = string, Data = unknown, Errors = ErrorMap> {
  /** The HTTP method. Default: `'GET'`. */
  method?: string
  /** The path under the client's `baseUrl`. Its `:name` and `{name}` placeholders are the call's `params`. Required. */
  path: Path
  /** A Standard Schema (Zod, Valibot, ArkType) that validates the result and gives it its type. Default: none. */
  schema?: StandardSchemaV1<unknown, Data>
  /**
   * What a status, or a code that `errorCode` finds, becomes. The code wins. An entry is a value to return, a
   * `DomainError` class to throw, or a function of the `HttpError` that returns a value or an error to throw.
   * Default: none, and what is not listed stays an `HttpError`.
   */
  errors?: Errors
  /** Finds the API's own code in an error's parsed body. If it throws, there is no code. Default: none. */
  errorCode?: ErrorCodeReader
}

type CallOptions = Omit<ClientOptions, 'params' | 'schema' | 'throwHttpErrors'>
type Input<Path> = ParamsOption<Path> & CallOptions & Pick<RequestOptions, 'body'>
type LayerOptions = CallOptions & Readonly<Record<string, unknown>>

/**
 * Makes an action from `{ params, query, body }` and any option of a call, such as `signal`. The options of middleware,
 * which an endpoint cannot know, go in the second argument.
 */
export type Endpoint<Path, Result> = (
  ...call: NoOptions extends ParamsOption<Path>
    ? [input?: Input<Path>, options?: LayerOptions]
    : [input: Input<Path>, options?: LayerOptions]
) => Step<Result>

const RULES = {
  method: 'string',
  path: 'string',
  schema: CLIENT_RULES.schema,
  errors: 'object',
  errorCode: 'function',
} as const

/**
 * Describes one operation of an API. Calling the result sends nothing: it gives an action, which runs on a client.
 *
 * @example
 * const getUser = endpoint({ path: '/users/:id', schema: User, errors: { 404: undefined } })
 * const user = await getUser({ params: { id: 1 } })(client)
 */
export function endpoint<Path extends string, Data = unknown, const Errors extends ErrorMap = ErrorMap>(
  definition: EndpointOptions<Path, Data, Errors>,
): Endpoint<Path, NoInfer<Data> | (string extends keyof Errors ? never : Recovered<Errors>)>
export function endpoint(definition: EndpointOptions): Endpoint<string, unknown> {
  const { method, path, schema, errors, errorCode } = readOptions('endpoint', definition, RULES, { method: 'GET' })
  if (path === undefined) throw new InvalidRequestError("endpoint() needs a `path`, such as '/users/:id'")
  const [route] = path.split(/[?#]/)
  const owner = `${method} ${route}`

  return (input, options) =>
    action(async (client) => {
      if (typeof input?.['request' as never] === 'function') {
        throw new InvalidRequestError(`${owner}: the client goes to the action, as in \`getUser({ params })(client)\``)
      }
      // Empty `params` make a forgotten placeholder an error, where the client would send it as it stands.
      const given = mergeOptions(owner, options, {}, mergeOptions(owner, input, {}, { params: {} }))
      return reporting(client, path, given, async (call) => {
        try {
          return (await client.request(path, { ...(call as typeof given), method, schema, throwHttpErrors: true })).data
        } catch (error) {
          // A layer's own call fails through here too, and a token endpoint's 404 does not mean "no such user".
          if (!errors || !(error instanceof HttpError) || error.response.request.route !== route) throw error
          return recover(error, errors, errorCode)
        }
      })
    })
}
