import { abortError } from '../../errors/abort.js'
import { concat } from '../../message/bytes.js'
import type { BodyMeter } from '../../trip/body-meter.js'

const READ_AHEAD = 64 * 1024

/** Where a body comes from, as the sink that takes it sees it. */
export interface Flow {
  pause(): void
  resume(): void
  /** Ends the whole exchange. */
  fail(error: unknown): void
}

/** Where a body goes. No method throws: a sink reports to its `Flow`. */
export interface BodySink {
  write(chunk: Uint8Array): void
  end(): void
  destroy(error: unknown): void
}

/** Gathers a body whole. */
export class BufferSink implements BodySink {
  readonly #source: Flow
  readonly #meter: BodyMeter
  readonly #onEnd: (body: Uint8Array) => void
  #chunks: Uint8Array[] = []

  constructor(source: Flow, meter: BodyMeter, onEnd: (body: Uint8Array) => void) {
    this.#source = source
    this.#meter = meter
    this.#onEnd = onEnd
    meter.waiting(this.#fail)
  }

  write(chunk: Uint8Array): void {
    try {
      this.#meter.received(chunk)
      this.#chunks.push(chunk)
      this.#meter.waiting(this.#fail)
    } catch (error) {
      this.#fail(error)
    }
  }

  end(): void {
    this.#meter.ended()
    this.#onEnd(concat(this.#chunks))
  }

  destroy(): void {
    this.#meter.ended()
    this.#chunks = []
  }

  readonly #fail = (error: unknown): void => this.#source.fail(error)
}

/** Offers a body as a web stream, and pauses the socket while the reader is behind. */
export class StreamSink implements BodySink {
  readonly stream: ReadableStream<Uint8Array>
  readonly #source: Flow
  readonly #onEnd: () => void
  #output!: ReadableStreamDefaultController<Uint8Array>
  #failure: { error: unknown } | undefined
  #isOpen = true

  constructor(source: Flow, onEnd: () => void) {
    this.#source = source
    this.#onEnd = onEnd
    this.stream = new ReadableStream<Uint8Array>(
      {
        start: (controller) => {
          this.#output = controller
        },
        pull: () => (this.#failure ? this.#failOnceRead() : source.resume()),
        cancel: (reason) => source.fail(reason ?? abortError('The stream was cancelled')),
      },
      { highWaterMark: READ_AHEAD, size: (chunk) => chunk.length },
    )
  }

  write(chunk: Uint8Array): void {
    if (!this.#isOpen || chunk.length === 0) return
    this.#output.enqueue(chunk)
    if ((this.#output.desiredSize ?? 0) <= 0) this.#source.pause()
  }

  end(): void {
    if (!this.#isOpen) return
    this.#isOpen = false
    this.#output.close()
    this.#onEnd()
  }

  destroy(error: unknown): void {
    this.#isOpen = false
    this.#failure = { error }
    this.#failOnceRead()
  }

  /** Failing a web stream drops what it holds, and the reader should get all that did arrive. */
  #failOnceRead(): void {
    if (this.#output.desiredSize === READ_AHEAD) this.#output.error(this.#failure?.error)
  }
}
