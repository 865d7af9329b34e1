import { InvalidRequestError } from '../errors/request.js'
import { type HttpResponse, isResponse } from '../message/response.js'
import { discard, readWhole } from '../pipeline/answer.js'
import type { CallContext } from '../pipeline/context.js'
import { watchStream } from '../pipeline/watch-stream.js'
import { BodyMeter } from './body-meter.js'

/** Hands one request to the transport. Never throws: a failure is a rejection. */
export function callTransport(ctx: CallContext): Promise<HttpResponse> {
  try {
    return Promise.resolve(ctx.call.transport(ctx))
  } catch (error) {
    return Promise.reject(error)
  }
}

/** Ties what a transport gave to its request, and puts a stream under the call's limits. */
export function receive(ctx: CallContext, given: unknown): HttpResponse | Promise<HttpResponse> {
  const { request } = ctx
  if (!isResponse(given)) {
    throw new InvalidRequestError('`transport` must resolve to an HttpResponse. If it makes a transport, call it', {
      request,
    })
  }
  // A mock may give the same response to every call.
  const response = given.request && !given.stream ? given.clone() : given
  response.request = request
  response.url ||= request.href
  if (!response.stream) return response

  const isStreamed = request.streaming && response.ok
  try {
    response.stream = watchStream(response.stream, ctx.scope, new BodyMeter(ctx, response.headers, isStreamed))
  } catch (error) {
    discard(response)
    throw error
  }
  return isStreamed ? response : readWhole(ctx, response)
}

/** One hop as the innermost step of the layers that `onEachHop` added. */
export function sendHop(ctx: CallContext): Promise<HttpResponse> {
  const hop = ctx.fork()
  return ctx.scope.guard(
    callTransport(hop).then(async (given) => {
      ctx.response = await receive(hop, given)
      return ctx.response
    }),
  )
}
