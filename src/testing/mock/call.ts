import { serializeInto } from '../../message/body.js'
import { NO_BYTES } from '../../message/bytes.js'
import { HttpHeaders } from '../../message/headers.js'
import type { Context } from '../../pipeline/types.js'
import { encodeWhole } from '../../transport/whole-body.js'

/** One request, as a server would have got it. */
export interface MockCall {
  /** In upper case. */
  readonly method: string
  /** The whole URL. */
  readonly url: URL
  /** The headers, with the body's `content-type`. */
  readonly headers: HttpHeaders
  /** The decoded values of the route's placeholders. */
  readonly params: Readonly<Record<string, string>>
  /** The body as it would have been sent. */
  bytes(): Uint8Array<ArrayBuffer>
  /** The body as UTF-8 text. */
  text(): string
  /** The body parsed as JSON. */
  json<Value = unknown>(): Value
}

export class RecordedCall implements MockCall {
  readonly method: string
  readonly url: URL
  readonly headers: HttpHeaders
  params: Readonly<Record<string, string>> = {}
  #body = NO_BYTES

  constructor({ request }: Context) {
    this.method = request.method
    this.url = new URL(request.href)
    this.headers = new HttpHeaders(request.headers)
  }

  /** Reads the body to its end, as sending it would. */
  async receiveBody(ctx: Context): Promise<void> {
    const content = serializeInto(this.headers, ctx)
    if (typeof content === 'string') this.#body = new TextEncoder().encode(content)
    else if (ArrayBuffer.isView(content)) this.#body = new Uint8Array(content)
    else if (content) this.#body = await encodeWhole(content, this.headers)
  }

  bytes(): Uint8Array<ArrayBuffer> {
    return new Uint8Array(this.#body)
  }

  text(): string {
    return new TextDecoder().decode(this.#body)
  }

  json<Value>(): Value {
    return JSON.parse(this.text())
  }
}
