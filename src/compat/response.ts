import { decodeUtf8 } from './utf8.js'

type Body = ReadableStream<Uint8Array> | null

/** Whether the runtime's `Response` takes and gives web streams. One built on XMLHttpRequest makes text of a stream. */
export function hasStreamingResponse(): boolean {
  return !!globalThis.ReadableStream && 'body' in Object(globalThis.Response?.prototype)
}

/** What `client.fetch` resolves with where no `Response` can hold a stream. */
class StreamResponse {
  body: Body
  readonly status: number
  readonly ok: boolean
  readonly headers: Headers

  constructor(body: Body, { status = 200, headers }: ResponseInit = {}) {
    if (body && !body.getReader) throw new TypeError('This runtime has no Response that can encode a Blob or a form')
    this.body = body
    this.status = status
    this.ok = status >= 200 && status < 300
    this.headers = new Headers(headers)
  }

  get bodyUsed(): boolean {
    return !!this.body?.locked
  }

  async bytes(): Promise<Uint8Array<ArrayBuffer>> {
    const reader = this.body?.getReader()
    const chunks: Uint8Array[] = []
    for (let read = await reader?.read(); read && !read.done; read = await reader?.read()) chunks.push(read.value)
    const whole = new Uint8Array(chunks.reduce((size, chunk) => size + chunk.length, 0))
    let at = 0
    for (const chunk of chunks) {
      whole.set(chunk, at)
      at += chunk.length
    }
    return whole
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    return (await this.bytes()).buffer
  }

  async blob(): Promise<Blob> {
    return new Blob([await this.bytes()], { type: this.headers.get('content-type') ?? '' })
  }

  async text(): Promise<string> {
    return decodeUtf8(await this.bytes()).replace(/^\ufeff/, '')
  }

  async json(): Promise<unknown> {
    return JSON.parse(await this.text())
  }

  clone(): StreamResponse {
    const [kept = null, given = null] = this.body?.tee() ?? []
    this.body = kept
    return new StreamResponse(given, this)
  }
}

export const Response = function response(body: Body, init?: ResponseInit): object {
  return new (hasStreamingResponse() ? globalThis.Response : StreamResponse)(body, init)
}

// `client.fetch` gives each response a `clone` of its own, and reaches the class's through here.
Response.prototype.clone = function clone(this: object): object {
  return Object.getPrototypeOf(this).clone.call(this)
}
