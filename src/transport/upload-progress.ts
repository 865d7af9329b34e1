import { DEFAULT_TIMEOUT } from '../options/rules.js'
import type { CallContext } from '../pipeline/context.js'

/** Reports an upload's progress, which also starts the default timeout again. */
export function noteUpload({ options, trip }: CallContext, loaded: number, total: number | undefined): void {
  if (options.timeout === undefined && trip) {
    trip.scope.deadline = Math.max(trip.scope.deadline, Date.now() + DEFAULT_TIMEOUT)
  }
  options.onUploadProgress?.({ loaded, total })
}

/** Passes on `chunks`, noting each one when the next is asked for, which is when the socket has taken it. */
export async function* withUploadProgress(
  ctx: CallContext,
  chunks: AsyncIterable<Uint8Array>,
  total: number | undefined,
): AsyncGenerator<Uint8Array> {
  let loaded = 0
  for await (const chunk of chunks) {
    yield chunk
    loaded += chunk.length
    noteUpload(ctx, loaded, total)
  }
}
