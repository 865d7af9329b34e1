import { concatBytes } from 'shallot-http/kit'

/**
 * Passes `source` on at its reader's pace, and gives `keep` the whole body once it has been read to the end. A body that
 * fails, is cancelled or outgrows `maxBytes` is forgotten.
 */
export function recordStream(
  source: ReadableStream<Uint8Array>,
  maxBytes: number,
  keep: (body: Uint8Array) => unknown,
): ReadableStream<Uint8Array> {
  const reader = source.getReader()
  let chunks: Uint8Array[] | undefined = []
  let length = 0
  let finish: (body: Uint8Array) => void
  // Chained now, so that `keep` runs in the async context of the call, whoever reads the stream.
  const kept = new Promise<Uint8Array>((resolve) => {
    finish = resolve
  }).then(keep)

  return new ReadableStream<Uint8Array>(
    {
      async pull(controller) {
        const { done, value } = await reader.read()
        if (done) {
          // Before the end is seen, so that the caller's next call finds the entry.
          if (chunks) {
            finish(concatBytes(chunks))
            await kept
          }
          chunks = undefined
          return controller.close()
        }
        length += value.length
        if (length > maxBytes) chunks = undefined
        // A copy, since the reader may edit or transfer its chunk.
        chunks?.push(new Uint8Array(value))
        controller.enqueue(value)
      },
      cancel(reason) {
        // Cancelling ends a pending read as if the body were complete.
        chunks = undefined
        return reader.cancel(reason)
      },
    },
    { highWaterMark: 0 },
  )
}
