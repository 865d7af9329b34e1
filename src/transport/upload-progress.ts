import { DEFAULT_TIMEOUT } from '../options/rules.js'
import type { CallContext } from '../pipeline/context.js'

const SLOW_BYTES_PER_MS = 16

/** Reports an upload's progress, which also starts the default timeout again. */
export function noteUpload({ options, trip }: CallContext, loaded: number, total: number | undefined): void {
  if (options.timeout === undefined && trip) {
    trip.scope.deadline = Math.max(trip.scope.deadline, Date.now() + DEFAULT_TIMEOUT)
  }
  options.onUploadProgress?.({ loaded, total })
}

/** fetch tells nothing of an upload's progress, so the default timeout grows by what the body takes on a slow line. */
export function allowForUpload({ options, trip }: CallContext, body: unknown): void {
  if (options.timeout !== undefined || !trip) return
  let size = 0
  const add = (part: { size?: number; length?: number }): void => {
    size += part.size ?? part.length ?? 0
  }
  if (body instanceof FormData) body.forEach(add)
  else add(body as object)
  if (size > 256 * 1024) trip.scope.deadline = Date.now() + DEFAULT_TIMEOUT + size / SLOW_BYTES_PER_MS
}

/**
 * Passes on `chunks`, noting each one when the next is asked for, which is when the socket has taken it. `onError` hears
 * of a failure in the caller's own stream or callback, which the sender would take for the network's.
 */
export async function* withUploadProgress(
  ctx: CallContext,
  chunks: AsyncIterable<Uint8Array>,
  total: number | undefined,
  onError: (error: unknown) => void,
): AsyncGenerator<Uint8Array> {
  let loaded = 0
  try {
    for await (const chunk of chunks) {
      yield chunk
      loaded += chunk.length
      noteUpload(ctx, loaded, total)
    }
  } catch (error) {
    onError(error)
    throw error
  }
}
