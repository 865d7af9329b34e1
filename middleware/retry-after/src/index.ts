import type { Context, HttpResponse, Middleware, Next } from 'shallot-http'
import { whyNotResend, withStatus } from 'shallot-http/kit'
import { keysOf, noteCaller, type PauseGroup } from './keys.js'
import { type Limits, type RetryAfterLimits, type RetryAfterOptions, readLimits, readSettings } from './options.js'
import {
  advisesAgainstResend,
  ageOf,
  backoff,
  isFromElsewhere,
  type PauseDemand,
  syntheticRefusal,
  verdictOn,
} from './policy.js'
import { quotaNamedBy } from './quotas.js'
import { Throttle } from './throttle.js'
import { askWaitFor, markAsRefusal, publishWait, type WaitFor } from './wait-for.js'

export type { RetryAfterLimits, RetryAfterOptions } from './options.js'
export type { PauseStore } from './store.js'

/** What `retryAfter()` adds to a call's options. */
export interface RetryAfterCallOptions {
  /** `false` lets this call ignore pauses and start none; an object overrides the limits. Default: `true`. */
  retryAfter?: boolean | RetryAfterLimits
}

/** One call on its way through `retryAfter()`. */
class RetryAfterCall {
  /** Set once a cache further in may hold a refusal, which it took for an answer. */
  skipsCache = false
  /** Counted here too, since an inner layer can answer without a trip, which `ctx.attempts` does not count. */
  resends = 0

  constructor(
    readonly ctx: Context,
    readonly next: Next,
    readonly throttle: Throttle,
    readonly limits: Limits,
    readonly waitFor: WaitFor | undefined,
    public group: PauseGroup,
  ) {}
}

/**
 * Pauses every call that a server's `Retry-After` applies to, then re-sends the refused one.
 *
 * `Retry-After` may hold seconds, a time in epoch seconds, or a date, which is measured from the response's `Date`.
 * Each paused call adds a random delay of up to a tenth of its wait, and one second at most. A call that is refused
 * again waits at least 400 ms, doubling up to 10 s, unless the server gave `retry-after-ms`.
 *
 * A call that is held back and cannot wait gets a response with the pause's status, the time left as `Retry-After`, and
 * `meta.synthetic`.
 *
 * @example
 * const api = createClient({ baseUrl }).use(retryAfter({ maxWait: 10_000 }))
 */
export function retryAfter(options?: RetryAfterOptions): Middleware<RetryAfterCallOptions> {
  const settings = readSettings(options)
  const throttle = new Throttle(settings.maxWait, settings.store)

  const layer: Middleware<RetryAfterCallOptions> = (ctx, next) => {
    const override = ctx.options.retryAfter
    if (override === false) return next()
    const limits = override === undefined || override === true ? settings : readLimits(override, settings)
    const call = new RetryAfterCall(ctx, next, throttle, limits, settings.waitFor, settings.key ?? noteCaller(ctx))
    return throttle.isIdle() ? send(call) : sendAfterPause(call)
  }
  return withStatus('retryAfter', () => throttle.status(), layer)
}

function send(call: RetryAfterCall): Promise<HttpResponse> {
  const { ctx, next, throttle, waitFor } = call
  const earlierTrips = ctx.attempts
  const fork = ctx.fork()
  if (call.skipsCache) fork.request.headers.set('cache-control', 'no-cache')
  return next(fork).then((response) => {
    const trips = ctx.attempts - earlierTrips
    const quota = quotaNamedBy(response.headers)
    if (quota && !isFromElsewhere(ctx.request, response)) throttle.quotas.learn(ctx.request, quota)
    if (waitFor && !response.meta.synthetic) return judgeByHook(call, waitFor, response, trips)
    const verdict = verdictOn(ctx, response)
    if (verdict) return pauseAndResend(call, response, verdict, trips)
    if (response.status === 429 && !response.meta.synthetic)
      ctx.note('no pause: this 429 names no wait that still holds')
    return response
  })
}

async function judgeByHook(
  call: RetryAfterCall,
  waitFor: WaitFor,
  response: HttpResponse,
  trips: number,
): Promise<HttpResponse> {
  const told = await askWaitFor(call.ctx, waitFor, response)
  const verdict = verdictOn(call.ctx, response, told)
  if (told !== undefined && response.meta.cache && !call.skipsCache) {
    call.skipsCache = true
    // The refusal came from the cache, so the server is yet to be asked.
    if (!verdict) return send(call)
  }
  const outcome = verdict ? await pauseAndResend(call, response, verdict, trips) : response
  if (told === undefined || outcome !== response) return outcome
  publishWait(response, told)
  markAsRefusal(call.ctx, response)
  return response
}

async function sendAfterPause(call: RetryAfterCall): Promise<HttpResponse> {
  const { ctx, throttle, limits, group } = call
  const left = await throttle.wait(ctx, await keysOf(ctx, group), limits.maxWait)
  return left ? syntheticRefusal(left) : send(call)
}

/** Pauses the other calls, then re-sends this one if it was refused and can wait. */
async function pauseAndResend(
  call: RetryAfterCall,
  response: HttpResponse,
  verdict: PauseDemand,
  trips: number,
): Promise<HttpResponse> {
  const { ctx, throttle, limits } = call
  const heardAt = performance.now()
  if (trips > 1 && typeof call.group !== 'function') {
    // A layer further in may have replayed the call with a new token, which is the one that later calls will carry.
    const caller = await call.group
    call.group = caller.ownerOf(response) ?? caller
  }
  const keys = await keysOf(ctx, call.group)
  if (isFromElsewhere(ctx.request, response)) ctx.note('paused no other call, since a redirect led to another origin')
  else {
    await throttle.pause(ctx, keys, { ...verdict, ms: verdict.ms - ageOf(response.headers) })
  }
  if (!verdict.isRefusal) return response

  const reason = whyGiveUp(call, response, verdict)
  if (reason) {
    ctx.note(`not re-sent: ${reason}`)
    return response
  }
  call.resends++
  // Our own caution must not end a call that the server's wait would let through.
  const least = Math.min(backoff(call.resends, response), limits.maxWait, (ctx.deadline - Date.now()) / 2)
  const own = { status: verdict.status, until: heardAt + Math.max(verdict.ms, least) }
  return (await throttle.wait(ctx, keys, limits.maxWait, own)) ? response : send(call)
}

function whyGiveUp(
  { ctx, limits, resends }: RetryAfterCall,
  response: HttpResponse,
  { ms }: PauseDemand,
): string | undefined {
  const { retries, maxWait } = limits
  if (advisesAgainstResend(response)) return "the server's should-retry header says false"
  // Other layers' re-sends count, so that they and ours never multiply.
  if (ctx.attempts > retries || resends >= retries) return `its \`retries\` (${retries}) are used up`
  if (ms > maxWait) return `the server asks for a wait of ${Math.round(ms)} ms, which is over \`maxWait\` (${maxWait})`
  return whyNotResend(ctx, response)
}
