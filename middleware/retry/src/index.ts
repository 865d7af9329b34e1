import {
  type HttpResponse,
  isServerFailure,
  type Middleware,
  type NetworkError,
  type Next,
  type StatusRow,
  sourceOf,
  UnavailableError,
} from 'shallot-http'
import { BoundedMap, withStatus } from 'shallot-http/kit'
import { RetryBudget } from './budget.js'
import { withIdempotencyKey } from './idempotency-key.js'
import { type RetryOptions, readSettings } from './options.js'
import { isHealthy, isRepeatable, noteGivingUp, whyAccepted, whyEnded, whyFinal } from './policy.js'
import { RetryCall, resend, TripFailure } from './resend.js'
import { waitOut } from './unavailable.js'

export type { RetryEvent, RetryOptions } from './options.js'

const MOST_ORIGINS = 1000
const newBudget = (): RetryBudget => new RetryBudget()

/** What `retry()` adds to a call's options. */
export interface RetryCallOptions {
  /** `false` switches retries off for this call; an object overrides the options of `retry()`. Default: `true`. */
  retry?: boolean | RetryOptions
}

/**
 * Re-sends a call after a network error or a status that may pass, with backoff, when doing so is safe.
 *
 * @example
 * const api = createClient({ baseUrl }).use(retry({ retries: 5 }))
 */
export function retry(options?: RetryOptions): Middleware<RetryCallOptions> {
  const defaults = readSettings(options)
  const budgets = new BoundedMap<string, RetryBudget>(MOST_ORIGINS)

  const status = (): StatusRow[] =>
    Array.from(budgets, ([key, budget]) => ({ key, ...budget.status() })).sort(
      (one, other) => one.retriesLeft - other.retriesLeft,
    )

  return withStatus<RetryCallOptions>('retry', status, (ctx, next) => {
    const override = ctx.options.retry
    if (override === false) {
      ctx.note("skipped: the call's `retry` option is false")
      return next()
    }
    const settings = override === undefined || override === true ? defaults : readSettings(override, defaults)
    const call = new RetryCall(
      settings.idempotencyKey ? withIdempotencyKey(ctx) : ctx,
      settings,
      settings.budget ? budgets.obtain(ctx.request.origin, newBudget) : undefined,
    )
    // p-retry joins in only after a failure, so a call that succeeds pays for one fork and one promise.
    return trip(call, next, startResending)
  })
}

type OnFailure = (failure: TripFailure, call: RetryCall, next: Next) => Promise<HttpResponse>

const startResending: OnFailure = (first, call, next) =>
  resend(call, first, () => trip(call, next, (later) => Promise.reject(later)))

/** Makes one trip, tells the budget how it went, and hands an outcome that may be worth repeating to `onFailure`. */
function trip(call: RetryCall, next: Next, onFailure: OnFailure): Promise<HttpResponse> {
  const { ctx, settings, budget } = call
  budget?.startTrip()
  const fork = ctx.fork()
  const attemptsBefore = ctx.attempts
  // So that other layers which re-send know what `methods` allows.
  if (settings.methods && isRepeatable(ctx.request, settings)) fork.request.idempotent = true
  return next(fork).then(
    (response) => {
      const source = sourceOf(ctx, response)
      budget?.endTrip(source !== 'own-trip' ? 'neutral' : isHealthy(response, settings) ? 'success' : 'failure')
      // Asking again would only bring a stored or made-up answer back.
      const reason = source === 'local' ? 'a layer gave this answer, not the server' : whyAccepted(response, settings)
      const isError = response.status >= 400
      const isPutToUser = isError && source !== 'local' && settings.shouldRetry !== undefined
      if (!reason || isPutToUser) return onFailure(new TripFailure(response), call, next)
      if (isError) noteGivingUp(ctx, response, reason)
      return response
    },
    (error: unknown) => {
      budget?.endTrip(isServerFailure(ctx, error) ? 'failure' : 'neutral')
      if (error instanceof UnavailableError) {
        return waitOut(call, error, ctx.attempts > attemptsBefore).then(() => trip(call, next, onFailure))
      }
      const reason = ctx.aborted ? whyEnded(error) : whyFinal(ctx, error)
      if (!reason) return onFailure(new TripFailure(undefined, error as NetworkError), call, next)
      noteGivingUp(ctx, error, reason)
      throw error
    },
  )
}
