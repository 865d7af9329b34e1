import { INSPECT } from '../errors/base.js'
import { notJson } from '../errors/parse.js'
import { redactUrl } from '../errors/redact.js'
import { InvalidRequestError } from '../errors/request.js'
import { isOneShot } from './body-source.js'
import { asBytes, NO_BYTES, toWebStream } from './bytes.js'
import { decodeText, warnIfGarbled } from './charset.js'
import { type HeadersInput, HttpHeaders } from './headers.js'
import type { HttpRequest } from './request.js'
import { NO_TRIPS, type Trip } from './trip.js'

const BRAND = Symbol.for('shallot-http.response')

/** How a response came to be. */
export interface ResponseMeta {
  /** Trips to the transport that the call made. */
  attempts: number
  /** What `cache()` did, if it was asked. */
  cache?: 'hit' | 'miss' | 'stale' | 'revalidated'
  /** Whether the call joined another caller's flight. */
  shared: boolean
  /** Set by a layer on a stand-in that is not the server's word. It is never stored, shared, retried or counted. */
  synthetic?: boolean
}

/** What `new HttpResponse()` takes. */
export interface HttpResponseInit {
  /** The status code. Default: 200. */
  status?: number
  /** The reason phrase. Default: empty. */
  statusText?: string
  /** The headers. Default: only the body's `content-type`. */
  headers?: HeadersInput
  /** A string, bytes (not copied), a stream, or an object to send as JSON. Default: empty. */
  body?: unknown
  /** Where it came from. Default: the request's URL. */
  url?: string
  /** Whether a redirect was followed. Default: `false`. */
  redirected?: boolean
  /** How it came to be. Default: not cached, not shared, not synthetic. */
  meta?: Partial<ResponseMeta>
}

/** A response. Its body has been read whole, unless it has a `stream`. Printing one shows no header or body. */
export class HttpResponse<Data = unknown> {
  /** The status code. */
  declare readonly status: number
  /** The reason phrase. HTTP/2 has none. */
  declare readonly statusText: string
  /** This response's own copy of the headers. */
  declare readonly headers: HttpHeaders
  /** Where the response came from, after any redirect. */
  declare url: string
  /** Whether a redirect was followed. */
  declare redirected: boolean
  /** The request as the innermost layer sent it, before any redirect. */
  request: HttpRequest = undefined as never
  /** The parsed body. The client's edge fills it in, so layers do not see it. */
  data: Data = undefined as never
  /** The body of a streamed call. A layer may replace it. */
  stream: ReadableStream<Uint8Array> | undefined
  /** How the response came to be. */
  declare readonly meta: ResponseMeta

  // Never edited and never handed out, so clones share it.
  #bytes = NO_BYTES
  #tripCount: number | undefined

  constructor({
    status = 200,
    statusText = '',
    headers,
    body,
    url = '',
    redirected = false,
    meta,
  }: HttpResponseInit = {}) {
    if (!Number.isInteger(status) || status < 100 || status > 999) {
      throw new InvalidRequestError('HttpResponse: `status` must be a whole number from 100 to 999')
    }
    this.status = status
    this.statusText = statusText
    this.headers = new HttpHeaders(headers)
    this.url = url
    this.redirected = redirected
    this.meta = {
      attempts: meta?.attempts ?? 0,
      cache: meta?.cache,
      shared: meta?.shared ?? false,
      synthetic: meta?.synthetic,
    }
    if (body !== undefined && body !== null) this.#setBody(body)
  }

  /** Holds across two copies of the package. */
  static [Symbol.hasInstance](value: unknown): boolean {
    return isResponse(value)
  }

  /** @internal */
  get [BRAND](): boolean {
    return true
  }

  /** Whether the status is 2xx. */
  get ok(): boolean {
    return this.status >= 200 && this.status < 300
  }

  /** The call's trips, in order: none for a cache hit, and a joined flight's too. Left out when the response is printed. */
  get trips(): readonly Trip[] {
    return this.request?.record?.trips(this.#tripCount) ?? NO_TRIPS
  }

  /** @internal How many trips the call had made when it ended, since a background refresh may add more. */
  set tripCount(count: number | undefined) {
    this.#tripCount = count
  }

  /** The body as text, by its byte-order mark, else the call's `charset`, else the declared one. Repeatable. */
  text(): string {
    return decodeText(this.content, this.headers.get('content-type'), this.request?.charset)
  }

  /** The body parsed as JSON: a new value each time. Throws a `ParseError` if it is not JSON. */
  json<Value = Data>(): Value {
    const text = this.text()
    warnIfGarbled(text, this.content, this.request?.origin)
    try {
      return JSON.parse(text)
    } catch {
      throw notJson(this)
    }
  }

  /** The body, after decompression: a new copy each time. */
  bytes(): Uint8Array<ArrayBuffer> {
    return new Uint8Array(this.content)
  }

  /** A copy with its own headers, `meta` and request, and no `data` yet. A `stream` is split in two. */
  clone(): HttpResponse {
    const copy = new HttpResponse(this)
    copy.#bytes = this.#bytes
    copy.#tripCount = this.#tripCount
    copy.request = this.request?.clone()
    if (this.stream) [this.stream, copy.stream] = this.stream.tee()
    return copy
  }

  /** The status, the redacted URL and `meta`. */
  toJSON(): object {
    return { status: this.status, method: this.request?.method, url: redactUrl(this.url), meta: this.meta }
  }

  /** @internal */
  [INSPECT](): object {
    return this.toJSON()
  }

  /** @internal The body without a copy. */
  get content(): Uint8Array {
    if (this.stream) throw new InvalidRequestError('This response is streamed. Read `response.stream`')
    return this.#bytes
  }

  /** @internal */
  set content(bytes: Uint8Array) {
    this.#bytes = bytes
    this.stream = undefined
  }

  #setBody(body: unknown): void {
    const bytes = asBytes(body)
    let type: string | undefined
    if (bytes) {
      this.#bytes = bytes
      if (typeof body === 'string') type = 'text/plain;charset=UTF-8'
    } else if (isOneShot(body)) {
      this.stream = 'getReader' in body ? (body as ReadableStream<Uint8Array>) : toWebStream(body)
    } else if (body instanceof Blob) {
      this.stream = body.stream()
      type = body.type
    } else {
      this.#bytes = asBytes(JSON.stringify(body)) ?? NO_BYTES
      type = 'application/json'
    }
    if (type && !this.headers.has('content-type')) this.headers.set('content-type', type)
  }
}

export function isResponse(value: unknown): value is HttpResponse {
  return (value as HttpResponse | undefined)?.[BRAND] === true
}
