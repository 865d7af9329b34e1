// A dispatcher of the user's own, in place of the transport's pools.
import type { Dispatcher } from 'undici'
import { InvalidRequestError } from '../../errors/request.js'
import { handled } from '../../message/callbacks.js'
import type { HttpResponse } from '../../message/response.js'
import type { Context } from '../../pipeline/types.js'
import { sendThroughDispatcher } from '../mocks/through-dispatcher.js'
import type { Exchange } from './exchange.js'
import { toDispatch } from './outgoing.js'
import { withOneTrace } from './tracing.js'

/** How many requests each dispatcher has under way, by origin. Several transports may share one. */
const inFlight = new WeakMap<object, Map<string, number>>()

export function isDispatcher(value: unknown): value is Pick<Dispatcher, 'dispatch'> {
  return typeof (value as Partial<Dispatcher> | null | undefined)?.dispatch === 'function'
}

/** Sends through the transport's `dispatcher`. Its limit is unknown, so any request beside another may be queued. */
export function sendByDispatcher(dispatcher: Pick<Dispatcher, 'dispatch'>, exchange: Exchange): void {
  const request = toDispatch(exchange.ctx, exchange.fail)
  const { origin } = request
  const counts = inFlight.get(dispatcher) ?? new Map<string, number>()
  if (counts.has(origin)) exchange.ctx.hop?.queued()
  inFlight.set(dispatcher, counts.set(origin, (counts.get(origin) ?? 0) + 1))
  exchange.onRelease(() => {
    const left = (counts.get(origin) ?? 0) - 1
    if (left > 0) counts.set(origin, left)
    else counts.delete(origin)
  })
  withOneTrace(() => handled(dispatcher.dispatch(request, exchange), (error) => exchange.failUnsent(error)))
}

/** Sends through the `dispatcher` of `fetch`'s options, if there is one. It may be of any major of undici. */
export function sendByCallsDispatcher(ctx: Context, isFiltered: boolean): Promise<HttpResponse> | undefined {
  const dispatcher = ctx.options.fetchOptions?.dispatcher
  if (!dispatcher) return undefined
  if (!isFiltered && isDispatcher(dispatcher)) return sendThroughDispatcher(ctx, dispatcher)
  const fault = isFiltered ? "would get round the transport's `destinations`" : 'must be an undici Dispatcher'
  return Promise.reject(new InvalidRequestError(`\`dispatcher\` ${fault}`, { request: ctx.request }))
}
