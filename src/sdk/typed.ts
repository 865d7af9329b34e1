import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { Client, StreamedResponse } from '../client/types.js'
import { InvalidRequestError } from '../errors/request.js'
import type { HeadersInput } from '../message/headers.js'
import type { ClientOptions, ResponseType } from '../pipeline/client-options.js'
import type { Middleware, NoOptions } from '../pipeline/types.js'
import type { TypedResponse } from './error-body.js'

type Method = 'get' | 'head' | 'delete' | 'options' | 'post' | 'put' | 'patch' | 'trace'

/** openapi-typescript writes what is absent as `name?: never`, which this reads as `never`. */
type Field<Parent, Name> = Name extends keyof Parent ? NonNullable<Parent[Name]> : never
type IfAny<Found, Then, Else> = [Found] extends [never] ? Else : Then

type PathsWith<Paths, Verb> = {
  [Path in keyof Paths]: IfAny<Field<Paths[Path], Verb>, Path, never>
}[keyof Paths] &
  string
/** As a constraint, a wrong path would be reported as a wrong number of arguments. Here the error names the path. */
type Known<Path, Choices> = Path extends Choices ? Path : Choices
type Operation<Paths, Path, Verb> = Field<Field<Paths, Path>, Verb>

/** An operation's `parameters` already include those of its path. */
type Declared<Op, Place> = Field<Field<Op, 'parameters'>, Place>

type ParamsOf<Op, Params = Declared<Op, 'path'>> = IfAny<Params, { params: Params }, { params?: never }>
type QueryOf<Op, Query = Declared<Op, 'query'>> = IfAny<
  Query,
  NoOptions extends Query ? { query?: Query } : { query: Query },
  { query?: never }
>
/** Never required, since the client or a layer is what usually sets a header. */
type HeadersOf<Op, Header = Declared<Op, 'header'>> = {
  headers?: HeadersInput & IfAny<Header, Partial<Header>, unknown>
}

type JsonType = `${string}${'/' | '+'}json${'' | `;${string}`}` | '*/*'
type RawBody = string | Blob | ArrayBuffer | ArrayBufferView | Chunks | (() => Chunks | Promise<Chunks>)
type Chunks = ReadableStream | AsyncIterable<string | Uint8Array>

/** The client picks an encoding by the body's kind, so an object given for a form would go out as JSON. */
type Sendable<Content> = {
  [Type in keyof Content]: Type extends `multipart/form-data${string}`
    ? FormData
    : Type extends `application/x-www-form-urlencoded${string}`
      ? URLSearchParams
      : Type extends JsonType
        ? Content[Type]
        : RawBody
}[keyof Content]
type BodyOf<Op, Body = Field<Op, 'requestBody'>> = IfAny<Body, Sendable<Field<Body, 'content'>>, undefined>
type NeedsBody<Op> = IfAny<Op, Op extends { requestBody: object } ? true : false, false>
type BodyOption<Op> = NeedsBody<Op> extends true ? { body: BodyOf<Op> } : { body?: BodyOf<Op> }

/** What `data` is for each content type, as the client reads it by default. */
type Parsed<Content> = {
  [Type in keyof Content]: Type extends JsonType
    ? Content[Type]
    : Type extends `text/${string}` | `${string}${'/' | '+'}${TextSubtype}${'' | `;${string}`}`
      ? string
      : Uint8Array
}[keyof Content]
type TextSubtype = 'xml' | 'javascript' | 'x-www-form-urlencoded' | 'yaml' | 'x-ndjson'

type Successes<Responses> = {
  [Status in keyof Responses]: `${Status & (string | number)}` extends `2${string}` ? Responses[Status] : never
}[keyof Responses]
type DataIn<Response> = Response extends { content: infer Content } ? Parsed<Content> : undefined
type Documented<Op, Found = Successes<Field<Op, 'responses'>>> = IfAny<Found, DataIn<Found>, unknown>
type ReadAs = { text: string; bytes: Uint8Array; blob: Blob }
type Read<Body, Verb, Type> = Type extends keyof ReadAs ? ReadAs[Type] : Verb extends 'head' ? undefined : Body
type DataOf<Op, Verb, Type> = Read<Documented<Op>, Verb, Type>
// `infer` makes the compiler write the result out, so that a library's declarations need not name this type.
type BodiesOf<Op, Verb, Type> =
  Field<Op, 'responses'> extends infer Responses
    ? { [Status in keyof Responses]: Read<DataIn<Responses[Status]>, Verb, Type> }
    : never

type CallOptions<Op, Options> = Omit<ClientOptions, 'params' | 'query' | 'headers' | 'schema' | 'responseType'> &
  Partial<Options> &
  ParamsOf<Op> &
  QueryOf<Op> &
  HeadersOf<Op>

type DataOptions<Data, Type> = {
  /** A Standard Schema that validates `data`. Its output replaces the document's type. Default: none. */
  schema?: StandardSchemaV1<unknown, Data>
  /** How to read `data`. Default: a value for JSON, a string for text and XML, bytes otherwise, `undefined` if empty. */
  responseType?: Type
}

type Arguments<Op, Given, Body = NoOptions> = NoOptions extends ParamsOf<Op> & QueryOf<Op> & Body
  ? [options?: Given & Body]
  : [options: Given & Body]
type ArgumentsWithBody<Op, Given> = NoOptions extends ParamsOf<Op> & QueryOf<Op>
  ? NeedsBody<Op> extends true
    ? [body: BodyOf<Op>, options?: Given]
    : [body?: BodyOf<Op>, options?: Given]
  : [body: BodyOption<Op>['body'], options: Given]
type ArgumentsOf<Op, Verb, Options, Extra> = Verb extends 'post' | 'put' | 'patch'
  ? ArgumentsWithBody<Op, CallOptions<Op, Options> & Extra>
  : Arguments<Op, CallOptions<Op, Options> & Extra, Verb extends 'delete' ? BodyOption<Op> : NoOptions>

type Send<Paths, Verb, Options> = <
  Path extends string,
  Type extends ResponseType = 'json',
  Data = DataOf<Operation<Paths, Path, Verb>, Verb, Type>,
>(
  path: Known<Path, PathsWith<Paths, Verb>>,
  ...rest: ArgumentsOf<Operation<Paths, Path, Verb>, Verb, Options, DataOptions<Data, Type>>
) => Promise<TypedResponse<NoInfer<Data>, BodiesOf<Operation<Paths, Path, Verb>, Verb, Type>>>

type AnyMethodArguments<Op, Options, Extra> = Arguments<Op, CallOptions<Op, Options> & Extra, BodyOption<Op>>

// For helpers. The types above stay private: a library's declarations write those out, but would have to import these.
export type TypedMethod = Method | Uppercase<Method>
export type TypedPath<Paths, Path, Verb extends string> = Known<Path, PathsWith<Paths, Lowercase<Verb>>>
export type TypedOperation<Paths, Path, Verb extends string> = Operation<Paths, Path, Lowercase<Verb>>
export type TypedData<Op> = Documented<Op>
/** A helper's last argument: its `Own` options, and those that the document describes. */
export type TypedHelperArgument<Op, Own> = Arguments<
  Op,
  Own & ParamsOf<Op> & QueryOf<Op> & HeadersOf<Op>,
  BodyOption<Op>
>

/** A client that takes only the calls of an OpenAPI document. `Options` are the per-call options of its middleware. */
export interface TypedClient<Paths, Options = NoOptions> extends Pick<Client, 'fetch' | 'close'> {
  /** Adds a layer inside those added so far, and returns this same client, typed with the layer's per-call options. */
  use<Added = NoOptions>(middleware: Middleware<Added>): TypedClient<Paths, Options & Added>
  /** A new client with the same paths, layers and connections. Changes to one never reach the other. */
  extend(options?: ClientOptions & Partial<Options>): TypedClient<Paths, Options>
  /** Sends a GET. */
  get: Send<Paths, 'get', Options>
  /** Sends a HEAD. */
  head: Send<Paths, 'head', Options>
  /** Sends a DELETE. One that needs a body takes it as an option. */
  delete: Send<Paths, 'delete', Options>
  /** Sends an OPTIONS. */
  options: Send<Paths, 'options', Options>
  /** Sends a POST. An object or array `body` goes as JSON. */
  post: Send<Paths, 'post', Options>
  /** Sends a PUT. An object or array `body` goes as JSON. */
  put: Send<Paths, 'put', Options>
  /** Sends a PATCH. An object or array `body` goes as JSON. */
  patch: Send<Paths, 'patch', Options>
  /** Sends a request with any `method` that the path has. */
  request<
    Path extends string,
    Verb extends Method | Uppercase<Method> = 'GET',
    Type extends ResponseType = 'json',
    Data = DataOf<Operation<Paths, Path, Lowercase<Verb>>, Lowercase<Verb>, Type>,
  >(
    path: Known<Path, PathsWith<Paths, Lowercase<Verb>>>,
    ...options: AnyMethodArguments<
      Operation<Paths, Path, Lowercase<Verb>>,
      Options,
      { method?: Verb } & DataOptions<Data, Type>
    >
  ): Promise<TypedResponse<NoInfer<Data>, BodiesOf<Operation<Paths, Path, Lowercase<Verb>>, Lowercase<Verb>, Type>>>
  /** Resolves at the headers, with the body in `response.stream`. Takes `method` and `body` as `request` does. */
  stream<Path extends string, Verb extends Method | Uppercase<Method> = 'GET'>(
    path: Known<Path, PathsWith<Paths, Lowercase<Verb>>>,
    ...options: AnyMethodArguments<Operation<Paths, Path, Lowercase<Verb>>, Options, { method?: Verb }>
  ): Promise<StreamedResponse>
}

/**
 * The same client, typed from the `paths` that openapi-typescript generates. It checks nothing at run time.
 *
 * Naming `paths` stops TypeScript from inferring the client's type. To keep the per-call options of middleware, add the
 * middleware afterwards, or write `typed<paths, typeof client>(client)`.
 *
 * @example
 * const api = typed<paths>(createClient({ baseUrl })).use(retry())
 * const { data } = await api.get('/pets/{petId}', { params: { petId: 7 } })
 */
export function typed<Paths extends object, Given extends Client = Client>(
  client: Given,
): TypedClient<Paths, Given extends Client<infer Options> ? Options : never> {
  if (typeof client?.request !== 'function')
    throw new InvalidRequestError('typed() takes a client, made by `createClient()`')
  return client as never
}
