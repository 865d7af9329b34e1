// Turns whatever a layer returned into a response that belongs to this call.
import { InvalidRequestError } from '../errors/request.js'
import { isPromise } from '../message/callbacks.js'
import { type HttpResponse, isResponse } from '../message/response.js'
import type { CallContext } from './context.js'
import { discard, isStreamedTo, readWhole, trackStream } from './response-streams.js'
import { Task } from './task.js'
import type { Middleware } from './types.js'

/** One run of one layer, with its latest call of `next`. */
export interface LayerRun {
  readonly layer: Middleware
  readonly ctx: CallContext
  innerCtx: CallContext | undefined
  inner: Promise<HttpResponse> | undefined
}

/** The layer's answer. It rejects on abort, even if the layer never ends. */
export function adoptAnswer(run: LayerRun, result: unknown): Promise<HttpResponse> {
  const { ctx, inner } = run
  // A layer that only passes the call on needs no promise of its own.
  if (inner !== undefined && result === inner && run.innerCtx === ctx) return inner
  // Nor does one that answers at once, as a cache does, which saves starting the deadline's timer.
  if (isResponse(result) && !result.stream && !ctx.aborted) return Promise.resolve(adopt(run, result))

  const task = new Task<HttpResponse>(ctx.scope)
  const fail = (error: unknown): void => task.fail(error)
  const accept = (given: unknown): void => {
    if (!task.isPending) {
      discard(given)
      return
    }
    try {
      const answer = adopt(run, given)
      if (answer instanceof Promise) answer.then(accept, fail)
      else task.succeed(answer)
    } catch (error) {
      run.innerCtx?.scope.silence(run.inner)
      fail(error)
    }
  }
  if (isPromise(result)) result.then(accept, fail)
  else accept(result)
  return task.promise
}

/** Makes what a layer gave into the answer on its context. A promise means that a stream must first be read whole. */
function adopt(run: LayerRun, given: unknown): HttpResponse | Promise<HttpResponse> {
  const { layer, ctx } = run
  const { request } = ctx
  const found = given ?? ctx.response
  if (!isResponse(found)) throw noAnswer(layer, ctx, found)
  const response = found.request?.record === request.record ? found : tieToCall(run, found)
  ctx.response = response
  return response.stream && !isStreamedTo(ctx, response) ? readWhole(ctx, response) : response
}

/** For a response that the layer made, or got elsewhere. One that another call has had must not be shared with it. */
function tieToCall({ layer, ctx, innerCtx }: LayerRun, response: HttpResponse): HttpResponse {
  const own = response.request && !response.stream ? response.clone() : response
  if (own.request?.isAnsweredByLayer && own.url === own.request.href) own.url = ''
  // It may be built from the inner answer, so it keeps that answer's notes of what the inner layers did.
  own.request = (innerCtx?.answered ?? ctx.request).clone()
  own.url ||= ctx.request.href
  own.tripCount = undefined
  own.request.isAnsweredByLayer = true
  ctx.call.editWatcher?.answered(layer, own.request)
  if (own.stream) trackStream(ctx, own)
  return own
}

function noAnswer({ name }: Middleware, { request }: CallContext, given: unknown): InvalidRequestError {
  const problem =
    given === undefined
      ? 'ended with no response. It must `await next()`, `return next()`, or return an HttpResponse'
      : typeof given === 'function'
        ? `returned a function. If it makes a middleware, call it: \`use(${name}())\``
        : 'returned something other than a response. Return nothing, or a `new HttpResponse()`'
  return new InvalidRequestError(`the middleware ${name || '(anonymous)'} ${problem}`, { request })
}
