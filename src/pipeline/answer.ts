import { InvalidRequestError } from '../errors/request.js'
import { isLayerMade, noteAnswer } from '../identity/edits.js'
import { chunksOf, concat } from '../message/bytes.js'
import { type HttpResponse, isResponse } from '../message/response.js'
import type { CallContext } from './context.js'
import { ignore } from './task.js'
import type { Middleware } from './types.js'
import { watchStream } from './watch-stream.js'

/** Makes what a layer gave into the answer on `ctx`. A promise means that a stream must first be read whole. */
export function acceptAnswer(
  layer: Middleware,
  ctx: CallContext,
  given: unknown,
  innerCtx: CallContext | undefined,
): HttpResponse | Promise<HttpResponse> {
  let response = given ?? ctx.response
  if (!isResponse(response)) throw noAnswer(layer, ctx, response)

  const { request } = ctx
  if (response.request?.callId !== request.callId) {
    // The layer made this response or got it elsewhere. One that another call has had must not be shared with it.
    const own = response.request && !response.stream ? response.clone() : response
    if (own.request && isLayerMade(own) && own.url === own.request.href) own.url = ''
    // It may be built from the inner answer, so it keeps that answer's record of what the inner layers did.
    own.request = (innerCtx?.answered ?? request).clone()
    own.url ||= request.href
    noteAnswer(layer, own.request)
    if (own.stream) trackStream(ctx, own)
    response = own
  }

  const answer = response as HttpResponse
  ctx.response = answer
  return answer.stream && !(request.streaming && answer.ok) ? readWhole(ctx, answer) : answer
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

export async function readWhole(ctx: CallContext, response: HttpResponse): Promise<HttpResponse> {
  const chunks: Uint8Array[] = []
  for await (const chunk of chunksOf(watchStream(response.stream as ReadableStream, ctx.scope))) chunks.push(chunk)
  response.content = concat(chunks)
  return response
}

function noAnswer({ name }: Middleware, { request }: CallContext, given: unknown): InvalidRequestError {
  const problem =
    given === undefined
      ? 'ended with no response. It must `await next()`, `return next()`, or return an HttpResponse'
      : typeof given === 'function'
        ? `returned a function. If it makes a middleware, call it: \`use(${name}())\``
        : 'returned something other than a response. Return nothing, or `new HttpResponse({ status, headers, body })`'
  return new InvalidRequestError(`the middleware ${name || '(anonymous)'} ${problem}`, { request })
}
