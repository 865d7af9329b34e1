// A request body that can be read only once: how it is read, and how it is closed when it will not be finished.
import { InvalidRequestError } from '../errors/request.js'
import { asBytes } from './bytes.js'
import { type AsyncContext, handled, ignore } from './callbacks.js'
import type { HttpRequest } from './request.js'

export type Source = ReadableStream<unknown> | AsyncIterable<unknown>

/** The part of a context that reading needs. */
export interface SourceContext {
  readonly request: HttpRequest
  onAbort?(listener: () => void): () => void
}

/** What the core's own contexts have besides. */
interface CoreContext extends SourceContext {
  readonly scope?: AsyncContext
  readonly hop?: { onUploadEnd?(listener: () => void): void }
}

// undici sends a stream that was already read as an empty body, without a word.
const taken = new WeakSet<object>()
// Node marks both kinds of stream with this once anything has been read from them.
const DISTURBED = Symbol.for('nodejs.stream.disturbed')

export function isOneShot(body: unknown): body is Source {
  return typeof body === 'object' && body !== null && (Symbol.asyncIterator in body || 'getReader' in body)
}

export function isSpent(source: object): boolean {
  const { locked, readableEnded, [DISTURBED]: isDisturbed } = Object(source)
  return taken.has(source) || locked || readableEnded || isDisturbed
}

export function refuseIfSpent(source: object, request: HttpRequest): void {
  if (!isSpent(source)) return
  throw refuseBody('is a stream that was already read or closed. Pass a function that makes the stream', request)
}

/** A Node stream that fails before it is read would crash the process. Reading it reports the failure. */
export function muteErrors(source: object): void {
  Object(source).on?.('error', ignore)
}

/** Closes a source, unless a reader has taken it: that one closes it by itself. */
export function closeUnread(source: object): void {
  if (taken.has(source)) return
  try {
    take(source).close()
  } catch {
    // It is locked, and so somebody else's to close.
  }
}

function take(source: object): { next(): Promise<{ done?: boolean; value?: unknown }>; close(): void } {
  const stream = Object(source)
  const reader: ReadableStreamDefaultReader | undefined = stream.getReader?.()
  const iterator: AsyncIterator<unknown> = reader ? undefined : stream[Symbol.asyncIterator]?.()
  taken.add(source)
  muteErrors(source)
  const close = async (): Promise<unknown> => {
    if (reader) return reader.cancel()
    // A silent Node stream does not hear its iterator's `return`. A server's incoming request is spared, since its
    // socket must still carry the answer.
    if (!(stream.httpVersion && stream.method)) handled(stream.destroy?.())
    return iterator?.return?.()
  }
  return { next: () => (reader ? reader.read() : iterator.next()), close: () => void handled(close()) }
}

/**
 * The chunks of the source that `open` gives. It is taken only at the first read, so a request that never left can be
 * sent again. It is closed at once, even while it is silent, by `return`, an abort, or the end of the hop.
 */
export function readSource(open: () => unknown, ctx: CoreContext): AsyncGenerator<Uint8Array> {
  const { request, scope } = ctx
  let held: ReturnType<typeof take> | undefined
  let isStopped = false
  const stop = (): void => {
    isStopped = true
    held?.close()
    held = undefined
  }

  async function* read(): AsyncGenerator<Uint8Array> {
    const unsubscribe = ctx.onAbort?.(stop)
    ctx.hop?.onUploadEnd?.(stop)
    try {
      if (!isStopped) {
        const source = await open()
        if (!isOneShot(source))
          throw refuseBody('is a function, so it must return a stream or an async iterable', request)
        refuseIfSpent(source, request)
        held = take(source)
      }
      while (held && !isStopped) {
        const { done, value } = await held.next()
        if (isStopped) break
        if (done) {
          held = undefined
          return
        }
        const bytes = asBytes(value)
        if (!bytes) throw refuseBody('is a stream, so its chunks must be strings or bytes', request)
        // A source may refill its buffer once it is asked for more, while the sender still holds the last chunk.
        yield new Uint8Array(bytes)
      }
      // A cancelled web stream looks like one that ended, and a part must not pass for the whole.
      throw refuseBody('was not read to its end: the call was aborted or answered', request)
    } finally {
      unsubscribe?.()
      stop()
    }
  }

  const chunks = read()
  for (const name of ['next', 'return'] as const) {
    const resume = chunks[name].bind(chunks, undefined)
    const step = (): ReturnType<typeof resume> => {
      if (name === 'return') stop()
      return resume()
    }
    // A socket asks for each chunk in the async context of whichever call opened it.
    chunks[name] = scope ? () => scope.enter(step) : step
  }
  return chunks
}

export function refuseBody(reason: string, request: HttpRequest, cause?: unknown): InvalidRequestError {
  return new InvalidRequestError(`\`body\` ${reason}`, { request, cause })
}
