import { ignore } from '../message/callbacks.js'
import type { Context } from './types.js'

/** Hears what happens to a watched stream. */
export interface StreamWatcher {
  /** The reader wants a chunk. `fail` ends the stream with an error. */
  waiting?(fail: (error: unknown) => void): void
  /** A chunk has come. Throwing ends the stream with that error. */
  received?(chunk: Uint8Array): void
  /** Gives the error that the reader gets for one from the source. */
  explain?(error: unknown): unknown
  /** The stream ended, was cancelled, or failed with `error`. Called once. */
  ended?(error?: unknown): void
}

/** A stream that passes on `source` as it is read, and fails with the scope's reason on abort. */
export function watchStream(
  source: ReadableStream<Uint8Array>,
  scope: Pick<Context, 'onAbort'> | undefined,
  watcher?: StreamWatcher,
): ReadableStream<Uint8Array> {
  const reader = source.getReader()
  let output: ReadableStreamDefaultController<Uint8Array>
  let isOpen = true
  let unsubscribe = ignore

  const end = (reason?: unknown, error?: unknown): void => {
    if (!isOpen) return
    isOpen = false
    unsubscribe()
    reader.cancel(reason).catch(ignore)
    watcher?.ended?.(error)
  }
  const fail = (error: unknown): void => {
    if (isOpen) output.error(error)
    end(error, error)
  }

  return new ReadableStream<Uint8Array>(
    {
      start(controller) {
        output = controller
        if (scope) unsubscribe = scope.onAbort(fail)
        reader.closed.catch((error) => fail(watcher?.explain ? watcher.explain(error) : error))
      },
      async pull() {
        try {
          watcher?.waiting?.(fail)
          // A failed read is reported through `reader.closed`.
          const read = await reader.read().catch(ignore)
          if (!isOpen || !read) return
          if (read.done) {
            output.close()
            end()
          } else {
            watcher?.received?.(read.value)
            output.enqueue(read.value)
          }
        } catch (error) {
          fail(error)
        }
      },
      cancel: end,
    },
    { highWaterMark: 0 },
  )
}
