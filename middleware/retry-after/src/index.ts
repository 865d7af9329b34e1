import type { Context, HttpResponse, Middleware, Next } from 'shallot-http'
import { Gate } from './gate.js'
import { type Group, keysOf, noteCaller } from './keys.js'
import { type Limits, type RetryAfterLimits, type RetryAfterOptions, readLimits, readSettings } from './options.js'
import { type Demand, demandOf, isFromElsewhere, isSafeToResend, madeUpRefusal } from './policy.js'

export type { RetryAfterLimits, RetryAfterOptions } from './options.js'
export type { PauseStore } from './store.js'

/** What `retryAfter()` adds to a call's options. */
export interface RetryAfterCallOptions {
  /** `false` lets this call ignore pauses and start none; an object overrides the limits. Default: `true`. */
  retryAfter?: boolean | RetryAfterLimits
}

/** One call on its way through `retryAfter()`. */
interface Call {
  readonly ctx: Context
  readonly next: Next
  readonly gate: Gate
  readonly limits: Limits
  group: Group
  /** Counted here too, since an inner layer can answer without a trip, which `ctx.attempts` does not count. */
  resends: number
}

/**
 * Pauses every call that a server's `Retry-After` applies to, then re-sends the refused one.
 *
 * @example
 * const api = createClient({ baseUrl }).use(retryAfter({ maxWait: 10_000 }))
 */
export function retryAfter(options?: RetryAfterOptions): Middleware<RetryAfterCallOptions> {
  const settings = readSettings(options)
  const gate = new Gate(settings.maxWait, settings.store)

  return function retryAfter(ctx, next) {
    const override = ctx.options.retryAfter
    if (override === false) return next()
    const limits = override === undefined || override === true ? settings : readLimits(override, settings)
    const call: Call = { ctx, next, gate, limits, group: settings.key ?? noteCaller(ctx), resends: 0 }
    return gate.isOpen() ? send(call) : sendAfterPause(call)
  }
}

function send(call: Call): Promise<HttpResponse> {
  const { ctx, next } = call
  const earlierTrips = ctx.attempts
  return next(ctx.fork()).then((response) => {
    const demand = demandOf(response)
    return demand ? obey(call, response, demand, ctx.attempts - earlierTrips) : response
  })
}

async function sendAfterPause(call: Call): Promise<HttpResponse> {
  const { ctx, gate, limits, group } = call
  const left = await gate.wait(ctx, await keysOf(ctx, group), limits.maxWait)
  return left ? madeUpRefusal(left) : send(call)
}

/** Pauses the other calls, then re-sends this one if it was refused and can wait. */
async function obey(call: Call, response: HttpResponse, demand: Demand, trips: number): Promise<HttpResponse> {
  const { ctx, gate, limits } = call
  const own = { status: demand.status, until: performance.now() + demand.ms }
  if (trips > 1 && typeof call.group !== 'function') {
    // A layer further in may have replayed the call with a new token, which is the one that later calls will carry.
    const caller = await call.group
    call.group = caller.ownerOf(response) ?? caller
  }
  const keys = await keysOf(ctx, call.group)
  if (!isFromElsewhere(ctx.request, response)) await gate.pause(ctx, keys, demand)

  // Other layers' re-sends count, so that they and ours never multiply.
  const hasRetriesLeft = ctx.attempts <= limits.retries && call.resends++ < limits.retries
  if (!hasRetriesLeft || demand.ms > limits.maxWait || !isSafeToResend(ctx.request, response)) return response
  return (await gate.wait(ctx, keys, limits.maxWait, own)) ? response : send(call)
}
