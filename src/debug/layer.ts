import type { Watcher, WatchingLayer } from '../client/settings.js'
import { InvalidRequestError } from '../errors/request.js'
import type { CallContext } from '../pipeline/context.js'
import type { Middleware } from '../pipeline/types.js'
import { hintsFor } from './hints.js'
import type { Write } from './output.js'
import { Timeline } from './timeline.js'
import { describeArguments, nameOf } from './wording.js'

interface TimelineLayer extends WatchingLayer {
  write?: Write
}

/**
 * The layer behind `debug()` and `SHALLOT_DEBUG`. It gives `write` one text for each call, or prints it on the console.
 * Use `debug()` from `shallot-http/debug`.
 */
export function timelineLayer(write?: (text: string) => unknown): Middleware {
  if (write !== undefined && typeof write !== 'function') {
    throw new InvalidRequestError('timelineLayer() takes a function `(text) => ...`, or nothing')
  }
  // The watcher has done the work before this runs, unless another layer calls it and the client does not know of it.
  const layer: TimelineLayer = function debug(context, next) {
    const ctx = context as CallContext
    const { observer } = ctx.call
    if (observer instanceof Timeline && observer.adopt(write)) return next()
    const timeline = new Timeline([write])
    timeline.attach(ctx)
    return timeline.endWith(next())
  }
  layer.watcher = watchCall
  layer.write = write
  return layer
}

const watchCall: Watcher = (settings, stack, args, send) => {
  const all: readonly TimelineLayer[] = stack.layers
  const layers = all.filter((layer) => !layer.watcher)
  const timeline = new Timeline(
    all.filter((layer) => layer.watcher).map((layer) => layer.write),
    { title: describeArguments(args), layers, hints: hintsFor(settings.options, args, layers.map(nameOf)) },
  )
  return timeline.endWith(send(settings, stack, args, (ctx) => ctx.aborted || timeline.attach(ctx)))
}
