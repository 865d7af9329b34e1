/** Passes on `source` as it is read, and calls `ended` when it ends, fails or is cancelled, read or not. */
export function untilEnd(source: ReadableStream<Uint8Array>, ended: () => void): ReadableStream<Uint8Array> {
  const reader = source.getReader()
  let isCancelled = false
  return new ReadableStream<Uint8Array>(
    {
      start(controller) {
        reader.closed.then(ended, (error) => {
          controller.error(error)
          ended()
        })
      },
      async pull(controller) {
        const { done, value } = await reader.read()
        if (isCancelled) return
        if (done) controller.close()
        else controller.enqueue(value)
      },
      cancel(reason) {
        isCancelled = true
        return reader.cancel(reason)
      },
    },
    { highWaterMark: 0 },
  )
}
