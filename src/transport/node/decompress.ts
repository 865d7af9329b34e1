import type { Transform } from 'node:stream'
import { ParseError } from '../../errors/parse.js'
import { NetworkError } from '../../errors/request.js'
import type { HttpRequest } from '../../message/request.js'
import { CODECS, type Codec } from './codings.js'
import type { BodySink, Flow } from './sinks.js'

const CHUNK = { chunkSize: 64 * 1024 }

// Small enough to undo in about a millisecond. A larger body goes to the thread pool.
const AT_ONCE = { maxOutputLength: 512 * 1024 }

// A checksum is four bytes, so these can complete one only if all the data came before them.
// The first is gzip's second magic byte, so that a member that was cut after one byte fails in another way.
const PROBE = new Uint8Array([0x8b, 0xff, 0xff, 0xff])
const PAST_THE_DATA = /^incorrect (data|length|header) check$/

interface CodedBody {
  coding: string
  request: HttpRequest
  /** Whether its end, when it comes, shows that the server sent all that it meant to. */
  isWhole: boolean
}

/** Undoes one coding on a body's way to `next`, no faster than `next` takes it. */
export class DecodingSink implements BodySink, Flow {
  readonly #body: CodedBody
  readonly #source: Flow
  readonly #next: BodySink
  #decoder: Transform | undefined
  /** The first chunk, held until this turn of the event loop shows whether it is the whole body. */
  #first: Uint8Array | undefined
  #mayLackTrailer: boolean
  #bytesFed = 0
  #isProbing = false
  #isFinished = false
  #hasEnded = false
  #isDestroyed = false

  constructor(body: CodedBody, source: Flow, next: (flow: Flow) => BodySink) {
    this.#body = body
    this.#mayLackTrailer = body.isWhole
    this.#source = source
    this.#next = next(this)
  }

  write(chunk: Uint8Array): void {
    // What follows the end of the compressed data is padding.
    if (chunk.length === 0 || this.#isFinished) return
    if (this.#decoder || this.#first) {
      this.#startStreaming()
      this.#feed(chunk)
    } else {
      this.#first = chunk
      queueMicrotask(() => this.#startStreaming())
    }
  }

  end(): void {
    this.#hasEnded = true
    const whole = this.#first && this.#decodeAtOnce(this.#first)
    if (whole) {
      this.#first = undefined
      this.#next.write(whole)
    }
    if (this.#isDestroyed) return
    this.#startStreaming()
    if (this.#decoder && !this.#isFinished) this.#endInput(this.#decoder)
    else this.#next.end()
  }

  destroy(error: unknown): void {
    this.#isDestroyed = true
    this.#first = undefined
    this.#decoder?.destroy()
    this.#next.destroy(error)
  }

  pause(): void {
    this.#decoder?.pause()
  }

  resume(): void {
    this.#decoder?.resume()
  }

  fail(error: unknown): void {
    this.#source.fail(error)
  }

  #codecFor(first: Uint8Array): Codec {
    return CODECS.get(this.#body.coding)?.(first[0] as number) as Codec
  }

  /** Saves a stream and two trips to the thread pool, which cost more than the rest of a small call. */
  #decodeAtOnce(whole: Uint8Array): Uint8Array | undefined {
    try {
      return this.#codecFor(whole).decode(whole, AT_ONCE)
    } catch {
      // Too large or broken: the stream deals with both.
      return undefined
    }
  }

  #startStreaming(): void {
    const first = this.#first
    if (!first) return
    this.#first = undefined
    this.#mayLackTrailer &&= this.#codecFor(first).hasTrailer
    this.#decoder = this.#open(first)
    this.#feed(first)
  }

  #feed(chunk: Uint8Array): void {
    this.#bytesFed += chunk.length
    if (!this.#decoder?.write(chunk)) this.#source.pause()
  }

  /**
   * zlib gives one error for data that was cut and for whole data with no checksum after it. Its answer to four more
   * bytes tells them apart: it finds fault with a checksum, or with the next gzip header, only past the end of the data.
   */
  #endInput(decoder: Transform): void {
    if (!this.#mayLackTrailer || this.#bytesFed < 2) {
      decoder.end()
      return
    }
    decoder.write(new Uint8Array(), (error) => {
      if (error) return
      // An error would drop the output that the decoder still holds. Each read gives a 'data' event.
      while (decoder.read() !== null);
      if (decoder.destroyed) return
      this.#isProbing = true
      decoder.end(PROBE).resume()
    })
  }

  #open(first: Uint8Array): Transform {
    return this.#codecFor(first)
      .open(CHUNK)
      .on('data', (chunk: Uint8Array) => this.#isProbing || this.#next.write(chunk))
      .on('drain', () => this.#source.resume())
      .on('error', (cause) => {
        if (this.#isProbing && PAST_THE_DATA.test(cause.message)) this.#next.end()
        else this.fail(this.#errorFor(cause))
      })
      .on('end', () => {
        this.#isFinished = true
        if (this.#hasEnded) this.#next.end()
        else this.#source.resume()
      })
  }

  #errorFor(cause: NodeJS.ErrnoException): Error {
    const init = { request: this.#body.request, cause }
    return cause.code === 'Z_BUF_ERROR' || this.#isProbing
      ? new NetworkError(`the ${this.#body.coding} body was cut short`, init)
      : new ParseError(`the body is not valid ${this.#body.coding}, though its content-encoding says so`, init)
  }
}
