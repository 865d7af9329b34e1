import type { Transform } from 'node:stream'
import zlib from 'node:zlib'
import { ParseError } from '../../errors/parse.js'
import { NetworkError } from '../../errors/request.js'
import type { HttpRequest } from '../../message/request.js'
import type { BodySink, Flow } from './sinks.js'

const MOST_CODINGS = 5
const CHUNK = { chunkSize: 64 * 1024 }

// Node has zstd from 22.15.
const { createZstdDecompress } = zlib as { createZstdDecompress?: (options: object) => Transform }

/** Makes a decoder for a body that starts with `firstByte`. */
type OpenDecoder = (firstByte: number) => Transform

const DECODERS = new Map<string, OpenDecoder>([
  ['gzip', () => zlib.createGunzip(CHUNK)],
  ['x-gzip', () => zlib.createGunzip(CHUNK)],
  // Servers send "deflate" both with a zlib header, whose first byte ends in 8, and without.
  ['deflate', (firstByte) => ((firstByte & 0x0f) === 8 ? zlib.createInflate(CHUNK) : zlib.createInflateRaw(CHUNK))],
  ['br', () => zlib.createBrotliDecompress(CHUNK)],
])
if (createZstdDecompress) DECODERS.set('zstd', () => createZstdDecompress(CHUNK))

export const ACCEPT_ENCODING = `gzip, deflate, br${createZstdDecompress ? ', zstd' : ''}`

/** The codings to undo, in the order in which they were applied. None if any is unknown: that body is passed on. */
export function codingsOf(header: string, request: HttpRequest): string[] {
  const codings = header
    .toLowerCase()
    .split(/\s*,\s*/)
    .filter((coding) => coding !== '' && coding !== 'identity')
  if (codings.length > MOST_CODINGS) {
    throw new ParseError(`the body has ${codings.length} content encodings, and ${MOST_CODINGS} is the most allowed`, {
      request,
    })
  }
  return codings.every((coding) => DECODERS.has(coding)) ? codings : []
}

/** Undoes one coding on a body's way to `next`, no faster than `next` takes it. */
export class DecodingSink implements BodySink, Flow {
  readonly #coding: string
  readonly #request: HttpRequest
  readonly #source: Flow
  readonly #next: BodySink
  #decoder: Transform | undefined
  #isFinished = false
  #hasEnded = false

  constructor(coding: string, request: HttpRequest, source: Flow, next: (flow: Flow) => BodySink) {
    this.#coding = coding
    this.#request = request
    this.#source = source
    this.#next = next(this)
  }

  write(chunk: Uint8Array): void {
    // What follows the end of the compressed data is padding.
    if (chunk.length === 0 || this.#isFinished) return
    this.#decoder ??= this.#open(chunk[0] as number)
    if (!this.#decoder.write(chunk)) this.#source.pause()
  }

  end(): void {
    this.#hasEnded = true
    if (this.#decoder && !this.#isFinished) this.#decoder.end()
    else this.#next.end()
  }

  destroy(error: unknown): void {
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

  #open(firstByte: number): Transform {
    return (DECODERS.get(this.#coding) as OpenDecoder)(firstByte)
      .on('data', (chunk: Uint8Array) => this.#next.write(chunk))
      .on('drain', () => this.#source.resume())
      .on('error', (cause) => this.fail(this.#errorFor(cause)))
      .on('end', () => {
        this.#isFinished = true
        if (this.#hasEnded) this.#next.end()
        else this.#source.resume()
      })
  }

  #errorFor(cause: NodeJS.ErrnoException): Error {
    const init = { request: this.#request, cause }
    return cause.code === 'Z_BUF_ERROR'
      ? new NetworkError(`the ${this.#coding} body was cut short`, init)
      : new ParseError(`the body is not valid ${this.#coding}, though its content-encoding says so`, init)
  }
}
