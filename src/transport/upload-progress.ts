import { TimeoutError } from '../errors/request.js'
import { refuseBody } from '../message/body-source.js'
import { DEFAULT_IDLE_TIMEOUT } from '../options/defaults.js'
import { Countdown } from '../pipeline/countdown.js'
import type { Context } from '../pipeline/types.js'
import { recordOf } from '../trip/hop-record.js'
import { isFairShare } from '../trip/trip-log.js'
import { UploadRecord } from '../trip/upload-record.js'

/** A larger body goes in pieces, so that its progress can be seen. */
export const LARGEST_SENT_WHOLE: number = 256 * 1024
const PIECE = 65_536

export const sizeOf = (part: { size?: number; length?: number }): number => part.size ?? part.length ?? 0

/** Reports an upload's progress, which also starts the default timeout again. */
export function noteUpload({ options, hop }: Context, loaded: number, total: number | undefined): void {
  hop?.uploading()
  options.onUploadProgress?.({ loaded, total })
}

/** fetch tells nothing of an upload's progress, so the default timeout grows by what the body takes on a slow line. */
export function allowForUpload({ hop }: Context, body: unknown): void {
  let size = 0
  const add = (part: object | string): void => {
    size += sizeOf(part)
  }
  // React Native's form cannot be walked.
  if (body instanceof FormData) body.forEach?.(add)
  else add(body as object)
  if (size > LARGEST_SENT_WHOLE) hop?.uploading(size)
}

/**
 * Passes on `chunks` in pieces, noting each one when the next is asked for, which is when the socket has taken it.
 * `onError` must end the request. It hears of a piece that is not taken within `idleTimeout`, and of a failure in the
 * caller's own stream or callback, which the sender would take for the network's.
 */
export async function* withUploadProgress(
  ctx: Context,
  chunks: AsyncIterable<Uint8Array>,
  total: number | undefined,
  onError: (error: unknown) => void,
): AsyncGenerator<Uint8Array> {
  const upload = recordOf(ctx.hop)?.startUpload() ?? new UploadRecord()
  let loaded = 0
  let stall: Countdown | undefined
  upload.onEnd(() => stall?.stop())
  try {
    upload.awaitsSource = true
    for await (const chunk of total ? upTo(total, chunks, ctx) : chunks) {
      upload.awaitsSource = false
      for (let at = 0; at < chunk.length; at += PIECE) {
        // Node's fetch goes on reading after an abort.
        if (upload.isOver) throw refuseBody('is no longer wanted', ctx.request)
        const piece = chunk.subarray(at, at + PIECE)
        stall = watchForStall(ctx, onError)
        yield piece
        stall?.stop()
        upload.movedAt = performance.now()
        loaded += piece.length
        if (!upload.isOver) noteUpload(ctx, loaded, total)
      }
      upload.awaitsSource = true
    }
  } catch (error) {
    // Once the server has had its say, a source that was closed must not spoil the answer.
    if (!upload.isOver) onError(error)
    throw error
  } finally {
    stall?.stop()
    upload.awaitsSource = false
  }
}

function watchForStall({ request, options, hop }: Context, onStall: (error: unknown) => void): Countdown | undefined {
  const { idleTimeout: limit = DEFAULT_IDLE_TIMEOUT } = options
  if (limit === false) return undefined
  const stall = new Countdown(limit, () => {
    // A server that is answering need not read on, and its answer is under the same limit.
    if (recordOf(hop)?.status !== undefined) return
    const duringTrip = isFairShare(limit - stall.paused, stall.paused)
    const reason = `the upload timed out: the server took none of it for ${limit} ms`
    onStall(new TimeoutError(reason, { request, option: 'idleTimeout', duringTrip }))
  })
  return stall
}

/** A server acts as soon as it has `length` bytes, so the last of them wait until the source has shown that it ends there. */
async function* upTo(length: number, chunks: AsyncIterable<Uint8Array>, ctx: Context): AsyncGenerator<Uint8Array> {
  let size = 0
  let last: Uint8Array | undefined
  for await (const chunk of chunks) {
    size += chunk.length
    if (size > length) throw refuseBody(`is longer than its content-length of ${length}`, ctx.request)
    if (size < length) yield chunk
    else last ??= chunk
  }
  if (last) yield last
}
