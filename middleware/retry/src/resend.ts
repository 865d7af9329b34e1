import pRetry from 'p-retry'
import { type Context, type HttpResponse, type NetworkError, parseRetryAfter } from 'shallot-http'
import { describeOutcome } from 'shallot-http/kit'
import { mayAfford } from './afford.js'
import { backoff, backoffAfterRefusal } from './backoff.js'
import type { RetryBudget } from './budget.js'
import type { FailedCall } from './bystanders.js'
import type { RetryEvent, Settings } from './options.js'
import { noteGivingUp, whyAccepted, whyUnsafe } from './policy.js'

/**
 * A trip that may be worth repeating. p-retry repeats only what throws an Error, drops other thrown values and treats
 * a TypeError in its own way, so this is all that it is ever given.
 */
export class TripFailure extends Error {
  readonly response: HttpResponse | undefined
  readonly error: NetworkError | undefined

  constructor(response: HttpResponse | undefined, error?: NetworkError) {
    super('The trip failed')
    this.response = response
    this.error = error
  }
}

/** One call on its way through `retry()`. */
export class RetryCall {
  /** How many of its answers have named a wait. */
  refusals = 0
  /** For how many milliseconds it has waited for a layer to let it through. */
  heldFor = 0
  /** Worked out at its first failure. */
  source?: FailedCall

  constructor(
    readonly ctx: Context,
    readonly settings: Settings,
    readonly budget: RetryBudget | undefined,
  ) {}
}

/** Follows a first failure with more trips, and ends with the last one's response or error. */
export async function resend(
  call: RetryCall,
  first: TripFailure,
  trip: () => Promise<HttpResponse>,
): Promise<HttpResponse> {
  let previousDelay = 0
  let reason: string | undefined
  try {
    const outcome = await pRetry((attempt) => (attempt === 1 ? Promise.reject(first) : trip().catch(setAside)), {
      // Bounds the loop even when an inner layer answers without a trip, which `ctx.attempts` does not count.
      retries: call.settings.retries,
      // p-retry's own wait knows nothing of Retry-After or the deadline, so the waiting is done in `shouldRetry`.
      minTimeout: 0,
      async shouldRetry({ error, attemptNumber }) {
        const event = plan(call, error as TripFailure, attemptNumber, previousDelay)
        if (typeof event !== 'string') previousDelay = event.delay
        reason = typeof event === 'string' ? event : await waitToRetry(call, event)
        return reason === undefined
      },
    })
    if ('thrown' in outcome) throw outcome.thrown
    return outcome
  } catch (error) {
    if (!(error instanceof TripFailure)) throw error
    // p-retry does not ask `shouldRetry` about the last attempt.
    noteGivingUp(call.ctx, error.response ?? error.error, reason ?? usedUp(call.settings))
    if (error.response) return error.response
    throw error.error
  }
}

const ENDED = 'the call was aborted or ran out of time'
const usedUp = ({ retries }: Settings): string => `its \`retries\` (${retries}) are used up`

/** Carries any other error past p-retry, unchanged. */
function setAside(thrown: unknown): { thrown: unknown } {
  if (thrown instanceof TripFailure) throw thrown
  return { thrown }
}

/** The next attempt, or else the rule or limit that forbids one. */
function plan(
  call: RetryCall,
  { response, error }: TripFailure,
  attempt: number,
  previous: number,
): RetryEvent | string {
  const { ctx, settings } = call
  const { request } = ctx
  if (ctx.aborted) return ENDED
  // Other layers' re-sends count, so that they and ours never multiply.
  if (ctx.attempts > settings.retries) return usedUp(settings)
  const danger = whyUnsafe(ctx, error, settings)
  if (danger) return danger

  const asked = response && parseRetryAfter(response.headers)
  if (asked !== undefined && asked > settings.maxWait) {
    return `the server asks for a wait of ${Math.round(asked)} ms, which is over \`maxWait\` (${settings.maxWait})`
  }
  const delay =
    asked === undefined ? backoff(settings, attempt, previous, Math.random()) : delayAfterRefusal(call, asked, response)
  // The real answer now is worth more than a timeout later.
  if (Date.now() + delay >= ctx.deadline)
    return `a wait of ${Math.round(delay)} ms would outlast the call's \`timeout\``
  return { request, response, error, attempt, delay }
}

function delayAfterRefusal(call: RetryCall, asked: number, response: HttpResponse | undefined): number {
  // Unlike whole seconds, this cannot have been rounded down.
  if (Number(response?.headers.get('retry-after-ms')) > 0) return asked
  const { ctx, settings } = call
  const least = backoffAfterRefusal(settings, ++call.refusals, Math.random())
  // Our own caution must not end a call that the server's wait would let through.
  return Math.max(asked, Math.floor(Math.min(least, settings.maxWait, (ctx.deadline - Date.now()) / 2)))
}

/** Asks the user and the budget, then backs off. If the call ends with this failure instead, it gives the reason. */
async function waitToRetry(call: RetryCall, event: RetryEvent): Promise<string | undefined> {
  const { ctx, settings, budget } = call
  const { shouldRetry, onRetry } = settings
  const due = performance.now() + event.delay
  const isWanted = (await shouldRetry?.(event)) ?? undefined
  if (isWanted !== undefined && !isWanted) return '`shouldRetry` said no'
  const accepted = !isWanted && event.response && whyAccepted(event.response, settings)
  if (accepted) return accepted
  const isAfforded = !budget || (await mayAfford(budget, call))
  if (ctx.aborted || Date.now() >= ctx.deadline) return ENDED
  if (!isAfforded) return 'so many calls to this origin are failing that its retry `budget` is spent'

  await onRetry?.(event)
  ctx.note(() => {
    const isAsked = event.response && parseRetryAfter(event.response.headers) !== undefined
    const cause = isAsked ? ', which asked for a wait' : ''
    return `re-sending after ${describeOutcome(event.response ?? event.error)}${cause} (retry ${event.attempt} of ${settings.retries})`
  })
  await ctx.sleep(Math.min(event.delay, due - performance.now()))
  // A timer can fire a millisecond short, which a strict rate limiter would refuse.
  if (performance.now() < due) await ctx.sleep(1)
  return undefined
}
