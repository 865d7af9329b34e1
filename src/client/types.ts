import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { HttpResponse } from '../message/response.js'
import type { ClientOptions, ParamValue, RequestOptions, ResponseType } from '../pipeline/client-options.js'
import type { Middleware, NoOptions } from '../pipeline/types.js'

type Letters<Text, Found = never> = Text extends `${infer First}${infer Rest}` ? Letters<Rest, Found | First> : Found
type Digit = Letters<'0123456789'>
type NameLetter = Digit | Letters<'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_'>

type LeadingName<Text, Name extends string = ''> = Text extends `${infer First extends NameLetter}${infer Rest}`
  ? LeadingName<Rest, `${Name}${First}`>
  : Name extends '' | `${Digit}${string}`
    ? never
    : Name
type ColonNames<Path> = Path extends `${string}/:${infer Rest}` ? LeadingName<Rest> | ColonNames<Rest> : never
type BracedNames<Path> = Path extends `${string}{${infer Name}}${infer Rest}` ? Name | BracedNames<Rest> : never
type BeforeQuery<Path> = Path extends `${infer Start}?${string}` ? Start : Path

/** The names of a literal path's placeholders: `'org' | 'id'` for `'/{org}/users/:id'`. */
export type ParamNames<Path> = Path extends string ? BracedNames<Path> | ColonNames<`/${BeforeQuery<Path>}`> : never

type WithoutPlus<Name> = Name extends `+${infer Bare}` ? Bare : Name extends `${infer Bare}+` ? Bare : Name
type Segments = ParamValue | readonly ParamValue[]

/** `{+key}` and `{key+}` are filled by `key`, or as one segment by a param that has the plus in its name. */
type ParamsFor<Names extends string> = [Names] extends [WithoutPlus<Names>]
  ? { readonly [Name in Names]: Segments }
  : { readonly [Name in WithoutPlus<Names>]: Segments } | { readonly [Name in Names]: ParamValue }

/** Whether the compiler knows the whole path, which it does not for `string` or `` `/users/${string}` ``. */
type IsLiteral<Path> = Path extends string ? (NoOptions extends Record<Path, 1> ? false : true) : false

/** An object typed by an interface, which has no index signature. An object literal is still checked value by value. */
interface InterfaceValue {
  hasOwnProperty(name: string): boolean
  readonly [Symbol.iterator]?: never
  readonly [Symbol.toStringTag]?: never
}

/** `params` for a path whose placeholders the compiler does not know. */
interface AnyParams {
  /**
   * Fills `{id}`, and `:id` at a segment's start, each as one encoded segment. `{+key}` or `{key+}` keeps a value's
   * slashes, and a list gives a segment for each member. A missing or empty value is refused, as are a `.` or `..` segment,
   * a slash at the start of a `{+key}`, and a value that the call gives and the path does not use. Default: none, and the
   * path is literal.
   */
  params?: Readonly<Record<string, Segments>> | (object & InterfaceValue)
}

/** What `createClient` and `extend` take. */
export type ClientInit = Omit<ClientOptions, 'params'> & AnyParams

/** The `params` that a path takes: exactly its placeholders if it is a literal, and any otherwise. */
export type ParamsOption<Path> =
  IsLiteral<Path> extends true
    ? [ParamNames<Path>] extends [never]
      ? { params?: Record<string, never> }
      : { params: ParamsFor<ParamNames<Path>> }
    : AnyParams

interface DataOptions<Data, Type> {
  /** A Standard Schema (Zod, Valibot, ArkType) that validates `data` and gives it its type. Default: none. */
  schema?: StandardSchemaV1<unknown, Data>
  /** How to read `data`. Default: a value for JSON, a string for text and XML, bytes otherwise, `undefined` if empty. */
  responseType?: Type
}

/** A call's last argument, which is required if the path needs `params`. */
export type OptionsArgument<Given, Path> =
  NoOptions extends ParamsOption<Path> ? [options?: Given & ParamsOption<Path>] : [options: Given & ParamsOption<Path>]

type CallOptions<Base, Options, Data, Type> = Omit<Base, 'params' | 'schema' | 'responseType'> &
  Partial<Options> &
  DataOptions<Data, Type>

type DataOf<Data, Type> = unknown extends Data
  ? [Type] extends ['text']
    ? string
    : [Type] extends ['bytes']
      ? Uint8Array
      : [Type] extends ['blob']
        ? Blob
        : Data
  : Data

type Send<Base, Options> = <
  Data = unknown,
  Path extends string | URL = string | URL,
  Type extends ResponseType = ResponseType,
>(
  path: Path,
  ...options: OptionsArgument<CallOptions<Base, Options, Data, Type>, Path>
) => Promise<HttpResponse<DataOf<NoInfer<Data>, Type>>>

type SendWithBody<Options> = <
  Data = unknown,
  Path extends string | URL = string | URL,
  Type extends ResponseType = ResponseType,
>(
  path: Path,
  ...rest: NoOptions extends ParamsOption<Path>
    ? [body?: unknown, options?: CallOptions<ClientOptions, Options, Data, Type> & ParamsOption<Path>]
    : [body: unknown, options: CallOptions<ClientOptions, Options, Data, Type> & ParamsOption<Path>]
) => Promise<HttpResponse<DataOf<NoInfer<Data>, Type>>>

/** The response of `client.stream`. */
export interface StreamedResponse extends HttpResponse<undefined> {
  /** The body, with backpressure. Read it to its end or cancel it: until then it holds a connection. */
  stream: ReadableStream<Uint8Array>
}

/** An HTTP client. `Options` are the per-call options that its middleware add. Its methods are bound. */
export interface Client<Options = NoOptions> {
  /**
   * Adds a layer inside those added so far, and returns this same client, typed with the layer's per-call options.
   * Throws after the client's first call: use `extend().use()` then.
   */
  use<Added = NoOptions>(middleware: Middleware<Added>): Client<Options & Added>
  /** A new client with the same layers and connections. Changes to one never reach the other. */
  extend(options?: ClientInit & Partial<Options>): Client<Options>
  /** The same. This form is last, so that `Parameters<Client['extend']>` gives `ClientOptions`. */
  extend(options?: ClientOptions & Partial<Options>): Client<Options>
  /** Sends a GET. */
  get: Send<ClientOptions, Options>
  /** Sends a HEAD. */
  head: Send<ClientOptions, Options>
  /** Sends a DELETE. One that needs a body takes it as an option. */
  delete: Send<Omit<RequestOptions, 'method'>, Options>
  /** Sends an OPTIONS. */
  options: Send<ClientOptions, Options>
  /** Sends a POST. An object or array `body` goes as JSON. */
  post: SendWithBody<Options>
  /** Sends a PUT. An object or array `body` goes as JSON. */
  put: SendWithBody<Options>
  /** Sends a PATCH. An object or array `body` goes as JSON. */
  patch: SendWithBody<Options>
  /** Sends a request with any `method` and `body`. */
  request: Send<RequestOptions, Options>
  /** Resolves at the headers, with the body in `response.stream`. Takes `method` and `body` as `request` does. */
  stream<Path extends string | URL>(
    path: Path,
    ...options: OptionsArgument<Omit<RequestOptions, 'params' | 'schema' | 'responseType'> & Partial<Options>, Path>
  ): Promise<StreamedResponse>
  /**
   * The standard `fetch`, through every layer: for SDKs that accept one. It always streams, never throws on a status, has
   * no timeout unless the client sets one, and rejects with a `TypeError` (ours as its `cause`) on a network failure.
   */
  fetch(input: string | URL | Request, init?: RequestInit): Promise<Response>
  /**
   * Refuses further calls, and closes the connections once the requests in flight have ended. A client that shares them
   * opens new ones. A client that `extend` made waits only for its own calls, and for a stream until its headers.
   * A script need not call it: idle connections keep no process alive.
   */
  close(): Promise<void>
}
