import { INSPECT } from '../errors/base.js'
import { redactUrl } from '../errors/redact.js'
import { isOneShot } from './body-source.js'
import { type HeadersInput, HttpHeaders } from './headers.js'
import type { CallRecord } from './trip.js'

/** The request on its way in. A layer may change it; printing it shows only the method and a redacted URL. */
export class HttpRequest {
  /** In upper case. */
  method: string
  /** The caller's own value, serialised at the transport. Replace it; never edit it. */
  body: unknown = undefined
  /** The path as the caller wrote it, before `params` and without a query: `/users/:id`. */
  route = ''
  /** Whether the caller takes a 2xx body as a stream. */
  streaming = false
  /** @internal What the layers so far did to this request. Only the call's `EditWatcher` looks inside. */
  history: object | undefined
  /** @internal Whether a layer answered it, and not a transport. */
  isAnsweredByLayer = false
  /** @internal The record of the call that this request belongs to. */
  record: CallRecord | undefined
  /** @internal The call's `charset`. It is kept here since every response, even a stored one, gets its caller's request. */
  charset: string | undefined
  /** @internal The call's `readOnly`. */
  postReads: boolean | undefined

  // Parsing a URL is a large share of a call's cost, so it stays text until a layer asks for `url`.
  #href: string
  #origin: string
  #headers: HttpHeaders
  #url: URL | undefined
  #idempotent: boolean | undefined
  #replayable: boolean | undefined

  /** @internal */
  constructor(method: string, href: string, origin: string, headers: HttpHeaders) {
    this.method = method
    this.#headers = headers
    this.#href = href
    this.#origin = origin
  }

  /** The headers, to edit or replace. */
  get headers(): HttpHeaders {
    return this.#headers
  }

  set headers(headers: HeadersInput) {
    this.#headers = new HttpHeaders(headers)
  }

  /** The URL, to edit or replace. To read it, `href` and `origin` cost less. */
  get url(): URL {
    this.#url ??= new URL(this.#href)
    return this.#url
  }

  set url(url: URL) {
    this.#url = new URL(url)
  }

  /** The same as `url.href`. */
  get href(): string {
    return this.#url ? this.#url.href : this.#href
  }

  /** The same as `url.origin`. */
  get origin(): string {
    return this.#url ? this.#url.origin : this.#origin
  }

  /** Whether it only reads: GET, HEAD, OPTIONS, TRACE, QUERY, or a POST whose call says so. Setting it affects only a POST. */
  get readOnly(): boolean {
    if (this.method === 'GET') return true
    return this.method === 'POST' ? !!this.postReads : /^(GET|HEAD|OPTIONS|TRACE|QUERY)$/.test(this.method)
  }

  set readOnly(value: boolean) {
    this.postReads = value
  }

  /** Whether sending it twice does no harm: a read, a PUT, a DELETE, or an `Idempotency-Key` header. */
  get idempotent(): boolean {
    return (
      this.#idempotent ?? (this.readOnly || /^(PUT|DELETE)$/.test(this.method) || this.headers.has('idempotency-key'))
    )
  }

  set idempotent(value: boolean) {
    this.#idempotent = value
  }

  /** Whether the body can be sent again. A plain stream cannot. */
  get replayable(): boolean {
    return this.#replayable ?? !isOneShot(this.body)
  }

  set replayable(value: boolean) {
    this.#replayable = value
  }

  /** A copy with its own URL and headers. The body is shared. */
  clone(): HttpRequest {
    const copy = new HttpRequest(this.method, this.href, this.origin, new HttpHeaders(this.headers))
    // `Object.assign` takes several times as long.
    copy.body = this.body
    copy.route = this.route
    copy.streaming = this.streaming
    copy.history = this.history
    copy.isAnsweredByLayer = this.isAnsweredByLayer
    copy.record = this.record
    copy.charset = this.charset
    copy.postReads = this.postReads
    copy.#idempotent = this.#idempotent
    copy.#replayable = this.#replayable
    return copy
  }

  /** The method and the redacted URL. */
  toJSON(): { method: string; url: string } {
    return { method: this.method, url: redactUrl(this.href) }
  }

  /** @internal */
  [INSPECT](): object {
    return this.toJSON()
  }
}
