import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { FieldErrors } from '../errors/field-errors.js'
import type { HeadersInput } from '../message/headers.js'
import type { ArrayStyle } from '../message/object-body.js'
import type { Context, Transport } from './types.js'

/** What fills a placeholder in a path. */
export type ParamValue = string | number | bigint | boolean

/** One value in a query. */
export type QueryValue = string | number | bigint | boolean | Date | null | undefined

/** A query as an object or as `URLSearchParams`. Nested objects need `serializeQuery`. */
export type Query = URLSearchParams | { readonly [name: string]: QueryValue | readonly QueryValue[] } | object

/** How to turn a body into `data`. */
export type ResponseType = 'json' | 'text' | 'bytes' | 'blob'

// biome-ignore lint/suspicious/noExplicitAny: the shape is the API's own, and a body of another shape is allowed for
type FieldErrorsReader = (data: any) => FieldErrors | undefined

/** How far a body has come. */
export interface Progress {
  /** Bytes so far. */
  loaded: number
  /** Bytes in all, or `undefined` when that is not known: a chunked, compressed or streamed body. */
  total: number | undefined
}

/** The options of a client. Any of them can be set for one call too. */
export interface ClientOptions {
  /**
   * What paths are joined to: `/v1` or `/v1/` with `users` or `/users` all give `/v1/users`. In a browser it may be
   * relative. A URL on another origin is then refused unless `allowOrigins` lists it. Default: none.
   */
  baseUrl?: string | URL
  /** Other origins that may be called. They get none of the client's `headers` or `query`. Default: none. */
  allowOrigins?: readonly string[]
  /**
   * Fills `{id}`, and `:id` at a segment's start, each as one encoded segment. `{+key}` or `{key+}` keeps a value's
   * slashes, and a list gives a segment for each member. A missing or empty value is refused, as are a `.` or `..` segment,
   * a slash at the start of a `{+key}`, and a value that the call gives and the path does not use. Default: none, and the
   * path is literal.
   */
  params?: Readonly<Record<string, ParamValue>>
  /**
   * Merged over the client's and added after the path's own. An array follows `arrays`, `null` and `undefined` are left
   * out, and a `Date` is ISO 8601. Default: none.
   */
  query?: Query
  /**
   * How a list is written in a query or a form: `'repeat'` is `a=1&a=2`, `'brackets'` is `a[]=1&a[]=2`, `'indices'` is
   * `a[0]=1&a[1]=2`, and `'comma'` is `a=1,2`. An object in a form's list always has an index, and a `URLSearchParams` or
   * `FormData` keeps its own names. Default: `'repeat'`.
   */
  arrays?: ArrayStyle
  /** Turns the merged `query` into a query string, in place of the rules above. Default: none. */
  serializeQuery?: (query: Record<string, unknown>) => string
  /**
   * Merged over the client's without regard to case; `undefined` removes one. Default: `accept`, and on undici also
   * `accept-encoding` and `user-agent`.
   *
   * A value is trimmed, and a line break inside it is refused. On Node, HTTP/1.1 carries a name as you spelled it, unless
   * you passed it in a standard `Headers`.
   */
  headers?: HeadersInput
  /**
   * How to read `data`. Default: a value for JSON, a string for text and XML, bytes otherwise, `undefined` if empty. A
   * 206 with only some of the bytes of JSON gives bytes.
   */
  responseType?: ResponseType
  /**
   * The encoding of the response's text, such as `'windows-1252'`, for a server that declares none or the wrong one. A
   * byte-order mark wins over it. Default: the declared charset, or UTF-8.
   *
   * It also applies to `text()`, `json()`, error bodies, cache hits, `sse` and `ndjson`. JSON that is not valid UTF-8 is
   * read with U+FFFD in place of the bad bytes, and `console.warn` says so once for each origin.
   */
  charset?: string
  /**
   * `false` gives the body's bytes as they were sent, with their `content-encoding`. It is refused where the runtime's
   * `fetch` cannot do that. Default: `true`, with which undici undoes gzip, deflate, Brotli and, where Node has it, zstd.
   *
   * Under a mocked `fetch`, undici refuses `false` only if the answer has a `content-encoding`. A `transfer-encoding` is
   * undone in any case, and is a `ParseError` if it cannot be, as on Node's `fetch`.
   */
  decompress?: boolean
  /** Parses JSON responses. Default: `JSON.parse`. */
  parseJson?: (text: string) => unknown
  /**
   * Writes JSON bodies. Default: `JSON.stringify`, with which a body that holds a `Map`, `Set`, `Promise`, `Blob` or
   * stream is refused. That check covers what a `toJSON` returns, and so may call it a second time.
   */
  stringifyJson?: (value: unknown) => string
  /** A Standard Schema (Zod, Valibot, ArkType) that validates the `data` of a 2xx response. Default: none. */
  schema?: StandardSchemaV1
  /**
   * Makes `HttpError.fieldErrors` from the parsed body of a 400 or 422, for a shape that the default does not know. If it
   * returns `undefined` or throws, the default is used. `transform()` respells the names that it gives.
   * Default: problem+json, JSON:API, Zod, FastAPI, a map of field to messages, and a list of `{ field, message }`.
   */
  fieldErrors?: FieldErrorsReader
  /**
   * Milliseconds for the whole call: every trip, wait and body; for a stream, until the headers. `false` for no limit.
   * Default: 30 000, which, unlike a value that you set, starts again whenever an upload makes progress.
   *
   * A time limit that runs out during a pause of the event loop, or just after one, waits as long as the pause, up to
   * 250 ms and at most twice. Setting the system's clock changes no limit, and `ctx.deadline` moves with that clock.
   */
  timeout?: number | false
  /** Milliseconds for one trip to the transport. `retry()` can recover from this one. Default: no limit. */
  attemptTimeout?: number | false
  /**
   * The longest silence inside a response body, or wait for the server to take more of an upload, in milliseconds. A wait
   * for the upload's own source does not count. `false` for no limit. Default: 300 000.
   *
   * An upload shows its progress only as the system's socket buffers empty, which can be a megabyte or two at a time.
   * `fetch` shows it for a stream, and on Node for any large body if you set this option.
   *
   * If the transport's `connections` are capped, it also limits how long an unread body may keep a connection that another
   * call is waiting for.
   */
  idleTimeout?: number | false
  /** Rejects the call at once with `signal.reason`. A call's signal adds to the client's. Default: none. */
  signal?: AbortSignal | null
  /**
   * Says that a POST only reads, as a GraphQL query or a search does. It is then retried, shared and cached like a GET,
   * by its body as well, and it invalidates and queues nothing. PUT, PATCH and DELETE stay writes. Default: `false`.
   */
  readOnly?: boolean
  /** Whether a status of 400 or above throws an `HttpError`. Default: `true`. */
  throwHttpErrors?: boolean
  /** Whether to follow a redirect, return it, or throw a `RedirectError`. Default: `'follow'`. */
  redirect?: 'follow' | 'manual' | 'error'
  /** How many redirects one trip may follow. Default: 20. */
  maxRedirects?: number
  /** The largest body, in bytes after decompression. Default: 128 MiB, and no limit for a stream. */
  maxResponseBytes?: number
  /**
   * Called as the request body is sent, from 0 again on each trip. If it throws or rejects, the call fails with that
   * error. It is not awaited, so a rejection after the call has ended goes to `console.error`. Default: none.
   */
  onUploadProgress?: (progress: Progress) => void
  /** Called as the response body arrives, from 0 again on each trip. It fails as `onUploadProgress` does. Default: none. */
  onDownloadProgress?: (progress: Progress) => void
  /**
   * Sees each error that a call is about to reject with, once, after every layer and `schema`, but not the abort of your
   * own `signal`, unless that timed out. It is waited for, and an error that it throws takes that one's place. A call's
   * replaces the client's.
   * It also sees a stream break, and of a helper such as `sse` only the error that ends it. Of `client.fetch` it
   * sees the error that becomes the `cause` of the `TypeError`. If a call that it makes fails, it sees that too, but
   * not the failure of the call that it then makes. A call made after an `await` escapes that limit, so give such a call
   * an `onError` of its own. Default: none.
   */
  onError?: (event: { error: unknown; ctx: Context }) => unknown
  /** What sends the request. Default: `undiciTransport()` on Node, `fetchTransport()` elsewhere. */
  transport?: Transport
  /** Passed on to `fetch` by the fetch transport: `credentials`, `mode`, Next.js's `next`. Both transports use a `dispatcher`. Default: none. */
  fetchOptions?: Omit<RequestInit, 'method' | 'headers' | 'body' | 'signal' | 'redirect'> & Record<string, unknown>
}

/** The options of `client.request` and `client.stream`. */
export interface RequestOptions extends ClientOptions {
  /** The HTTP method, in any letter case. Default: `'GET'`. */
  method?: string
  /**
   * An object or array is sent as JSON, or as a form if `content-type` names one. Also a string, bytes, `Blob`,
   * `URLSearchParams`, `FormData` (on Node, the package `form-data` too), a web or Node
   * stream, an async iterable, or a function that makes a fresh stream for each trip. Default: none.
   *
   * A stream that the call does not read to its end is closed, unless the call could not connect and you pass the stream
   * straight to another. On Node, a stream in a `multipart/form-data` object is sent as a file, with the
   * type of a common extension like `.png`. Each chunk of a stream is copied, so a generator may refill one buffer.
   *
   * In an object that is sent as a form, a list follows `arrays`, a nested value is named `items[0][id]`, a `Date` is
   * ISO 8601, and `null` and `undefined` are left out. An object under another `multipart/` type is refused.
   *
   * An old-style stream, such as a form of `form-data`, must be the call's own `body`: it is refused from a body function
   * or a layer, and in Next.js, Bun, Deno and browsers. That form has a length if its streams are files or have a
   * `knownLength`.
   */
  body?: unknown
}
