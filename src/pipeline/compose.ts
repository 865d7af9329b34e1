import { InvalidRequestError } from '../errors/request.js'
import { collectIdentity, isPromise, joinIdentity } from '../identity/collect.js'
import { noteEdits } from '../identity/edits.js'
import { type HttpResponse, isResponse } from '../message/response.js'
import { acceptAnswer, discard } from './answer.js'
import type { CallContext } from './context.js'
import { rejection, Task } from './task.js'
import type { Context, Middleware, Next, NoOptions } from './types.js'

// biome-ignore lint/suspicious/noExplicitAny: a list of layers, each with options of its own
type AnyMiddleware = Middleware<any>

/** The per-call options of all of `Layers` together. */
type OptionsOf<Layers> = Layers extends readonly [Middleware<infer First>, ...infer Rest]
  ? First & OptionsOf<Rest>
  : Layers extends readonly []
    ? NoOptions
    : Layers extends readonly Middleware<infer Each>[]
      ? Each
      : NoOptions

type Innermost = (ctx: CallContext) => Promise<HttpResponse>

/** What `compose` returns. `layers` lets a client install them one by one, and so tell which of them did what. */
interface Onion extends Middleware {
  layers?: readonly Middleware[]
}

/**
 * Makes one middleware of many. The first is outermost. The result has the per-call options and the identity of all.
 *
 * @example
 * const resilient = compose([retry(), retryAfter(), circuitBreaker()])
 */
export function compose<const Layers extends readonly AnyMiddleware[]>(
  middlewares: Layers,
): Middleware<OptionsOf<Layers>> {
  if (!Array.isArray(middlewares)) throw new InvalidRequestError('compose() takes an array of middleware')
  const layers = middlewares.flatMap(layersOf)
  const onion: Onion = (ctx, next) => runLayers(layers, 0, ctx as CallContext, answering(next))
  onion.layers = layers

  const identifiers = layers.filter((layer) => layer.identity)
  if (identifiers.length > 0) {
    onion.identity = async (ctx) => joinIdentity(identifiers, await collectIdentity(identifiers, ctx))
  }
  return onion as Middleware<OptionsOf<Layers>>
}

/** An onion may be called with a `next` of the caller's own making, which leaves no answer on the context. */
function answering(next: Next): Innermost {
  return (ctx) => runLayers([() => next(ctx)], 0, ctx, next)
}

/** The layers that a middleware stands for: itself, or those that it was composed of. */
export function layersOf(middleware: Onion): readonly Middleware[] {
  if (typeof middleware !== 'function') {
    throw new InvalidRequestError(`A middleware must be a function \`(ctx, next) => ...\`, not ${typeof middleware}`)
  }
  if (!middleware.layers) return [middleware]
  // An `identity` put on an onion whose layers have none is a layer's worth of its own.
  const hasOwnIdentity = middleware.identity && !middleware.layers.some((layer) => layer.identity)
  return hasOwnIdentity ? [middleware] : middleware.layers
}

/** Runs `layers` from `index` inwards, then `innermost`. Never throws: a failure is a rejection. */
export function runLayers(
  layers: readonly Middleware[],
  index: number,
  ctx: CallContext,
  innermost: Innermost,
): Promise<HttpResponse> {
  const { scope, request, hopLayers } = ctx
  if (scope.aborted) return rejection(scope.reason)
  const layer = layers[index]
  if (layer === undefined) return innermost(ctx)

  const { method, href } = request
  const { fields } = request.headers
  let inner: Promise<HttpResponse> | undefined
  let innerCtx: CallContext | undefined

  const next = (on: Context = ctx): Promise<HttpResponse> => {
    innerCtx = on as CallContext
    const sent = innerCtx?.request
    if (!sent) return rejection(new InvalidRequestError('`next` takes nothing, or a context from `ctx.fork()`'))
    if (sent.headers.fields !== fields || sent.href !== href || sent.method !== method) {
      noteEdits(layer, innerCtx, { method, href, fields })
    }
    if (innerCtx.hopLayers !== hopLayers) for (const hopLayer of innerCtx.hopLayers) hopLayer.owner ??= layer
    inner = runLayers(layers, index + 1, innerCtx, innermost)
    return inner
  }

  let result: unknown
  try {
    result = layer(ctx, next as Next)
  } catch (error) {
    return rejection(error)
  }
  // A layer that only passes the call on needs no promise of its own.
  if (inner !== undefined && result === inner && innerCtx === ctx) return inner
  // Nor does one that answers at once, as a cache does, which saves starting the deadline's timer.
  if (isResponse(result) && !result.stream && !scope.aborted) {
    return Promise.resolve(acceptAnswer(layer, ctx, result, innerCtx))
  }

  const task = new Task<HttpResponse>(scope)
  const fail = (error: unknown): void => task.fail(error)
  const accept = (given: unknown): void => {
    if (!task.isPending) {
      discard(given)
      return
    }
    try {
      const answer = acceptAnswer(layer, ctx, given, innerCtx)
      if (answer instanceof Promise) answer.then(accept, fail)
      else task.succeed(answer)
    } catch (error) {
      innerCtx?.scope.silence(inner)
      fail(error)
    }
  }
  if (isPromise(result)) result.then(accept, fail)
  else accept(result)
  return task.promise
}
