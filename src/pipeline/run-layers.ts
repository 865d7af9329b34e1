import { InvalidRequestError } from '../errors/request.js'
import type { HttpResponse } from '../message/response.js'
import { adoptAnswer, type LayerRun } from './adopt-response.js'
import type { CallContext } from './context.js'
import { rejection } from './task.js'
import type { Middleware, Next } from './types.js'

/** What runs inside the last layer. */
type Centre = (ctx: CallContext) => Promise<HttpResponse>

/** The onion: runs `layers` from `index` inwards, then `centre`. Never throws: a failure is a rejection. */
export function runLayers(
  layers: readonly Middleware[],
  index: number,
  ctx: CallContext,
  centre: Centre,
): Promise<HttpResponse> {
  if (ctx.aborted) return rejection(ctx.scope.reason)
  const layer = layers[index]
  if (layer === undefined) return centre(ctx)

  const run: LayerRun = { layer, ctx, innerCtx: undefined, inner: undefined }
  const next = (on: CallContext = ctx): Promise<HttpResponse> => {
    if (!on?.request) return rejection(new InvalidRequestError('`next` takes nothing, or a context from `ctx.fork()`'))
    for (const hopLayer of on.hopLayers) hopLayer.owner ??= layer
    on.call.editWatcher?.passed(layer, on)
    run.innerCtx = on
    run.inner = runLayers(layers, index + 1, on, centre)
    ctx.call.observer?.pass(layer, on, run.inner)
    return run.inner
  }
  ctx.call.observer?.enter(layer, ctx)
  try {
    return adoptAnswer(run, layer(ctx, next as Next))
  } catch (error) {
    return rejection(error)
  }
}
