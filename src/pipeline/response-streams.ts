import { chunksOf, concat } from '../message/bytes.js'
import { ignore } from '../message/callbacks.js'
import { type HttpResponse, isResponse } from '../message/response.js'
import type { CallContext } from './context.js'
import type { Context } from './types.js'
import { watchStream } from './watch-stream.js'

/** How long a streamed error's body may take to arrive before it is left a stream, in milliseconds. */
const PROMPT_MS = 1000

/** Whether the caller takes this body as a stream. `client.fetch` takes any, since it must not wait for one to end. */
export function isStreamedTo({ request, options }: Context, response: HttpResponse): boolean {
  return request.streaming && (response.ok || !!options.viaFetch)
}

/** Remembers a streamed response, so that the edge can cancel it if nobody takes it. */
export function trackStream(ctx: CallContext, response: HttpResponse): void {
  if (ctx.isDetached) return
  ctx.call.streamed ??= []
  ctx.call.streamed.push(response)
}

/** Lets go of a response's stream, unless somebody is reading it. */
export function discard(response: unknown): void {
  if (isResponse(response) && response.stream && !response.stream.locked) response.stream.cancel().catch(ignore)
}

export async function readWhole(
  { scope }: { scope: Pick<Context, 'onAbort'> },
  response: HttpResponse,
  source = response.stream,
): Promise<HttpResponse> {
  const chunks: Uint8Array[] = []
  for await (const chunk of chunksOf(watchStream(source as ReadableStream, scope))) chunks.push(chunk)
  response.content = concat(chunks)
  return response
}

/** Layers expect an error's body whole. One that is slow or breaks off stays a stream, so that the status gets through. */
export function readIfPrompt(response: HttpResponse): Promise<HttpResponse> {
  const [probe, kept] = (response.stream as ReadableStream<Uint8Array>).tee()
  response.stream = kept
  const onAbort = (giveUp: (reason: unknown) => void): (() => void) => {
    const timer = setTimeout(giveUp, PROMPT_MS)
    return () => clearTimeout(timer)
  }
  return readWhole({ scope: { onAbort } }, response, probe).catch(() => response)
}
