import { ignore } from './callbacks.js'

export const NO_BYTES: Uint8Array = new Uint8Array(0)

const encoder = new TextEncoder()

/** Text as UTF-8, or a view of binary data. `undefined` for anything else. */
export function asBytes(value: unknown): Uint8Array | undefined {
  if (value instanceof Uint8Array) return value
  if (typeof value === 'string') return encoder.encode(value)
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
  // By tag, which holds for another realm's too.
  return Object(value)[Symbol.toStringTag] === 'ArrayBuffer' ? new Uint8Array(value as ArrayBuffer) : undefined
}

/** The chunks as one array. A lone chunk is given back as it is, not copied. */
export function concat(chunks: readonly Uint8Array[]): Uint8Array {
  if (chunks.length <= 1) return chunks[0] ?? NO_BYTES
  const whole = new Uint8Array(chunks.reduce((size, chunk) => size + chunk.length, 0))
  let at = 0
  for (const chunk of chunks) {
    whole.set(chunk, at)
    at += chunk.length
  }
  return whole
}

/** A blob's bytes, also under jsdom, whose `Blob` can be read only through a `FileReader`. */
export function readBlob(blob: Blob): Promise<ArrayBuffer> {
  if (blob.arrayBuffer) return blob.arrayBuffer()
  return new Promise((resolve, reject) => {
    const reader = new FileReader()
    reader.onload = () => resolve(reader.result as ArrayBuffer)
    reader.onerror = () => reject(reader.error)
    reader.readAsArrayBuffer(blob)
  })
}

export function streamOf(bytes: Uint8Array): ReadableStream<Uint8Array> {
  return new ReadableStream({
    start(controller) {
      if (bytes.length > 0) controller.enqueue(bytes)
      controller.close()
    },
  })
}

/** A web stream that pulls from `source` only as it is read. Strings in it become UTF-8. */
export function toWebStream(source: AsyncIterable<unknown>): ReadableStream<Uint8Array> {
  const chunks = source[Symbol.asyncIterator]()
  return new ReadableStream<Uint8Array>(
    {
      async pull(controller) {
        const { done, value } = await chunks.next()
        if (done) controller.close()
        else controller.enqueue(asBytes(value) ?? (value as Uint8Array))
      },
      // Not awaited: a generator that is stuck in an `await` answers only once that ends.
      cancel: () => void chunks.return?.().catch(ignore),
    },
    { highWaterMark: 0 },
  )
}

/** Iterates a web stream, which Safari cannot do by itself. */
export function chunksOf<T>(stream: ReadableStream<T>): AsyncGenerator<T> {
  return chunksFrom(stream.getReader())
}

/** Iterates what `reader` gives, and cancels its stream when the loop is left. */
export async function* chunksFrom<T>(reader: ReadableStreamDefaultReader<T>): AsyncGenerator<T> {
  try {
    for (let read = await reader.read(); !read.done; read = await reader.read()) yield read.value
  } finally {
    reader.cancel().catch(ignore)
  }
}

/** Bytes, and blobs of any make, as chunks. */
export async function* inPieces(parts: (Uint8Array | Blob)[]): AsyncGenerator<Uint8Array> {
  for (const part of parts) {
    const whole =
      ArrayBuffer.isView(part) || typeof part.stream === 'function' ? part : new Uint8Array(await readBlob(part))
    yield* ArrayBuffer.isView(whole) ? [whole] : chunksOf(whole.stream())
  }
}
