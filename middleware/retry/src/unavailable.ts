import type { UnavailableError } from 'shallot-http'
import { describeOutcome } from 'shallot-http/kit'
import { hasSucceeded, noteGivingUp, whyUnsafe } from './policy.js'
import type { RetryCall } from './resend.js'

// In milliseconds. The longest is for one call in all, which may meet more than one short outage.
const SHORTEST_WAIT = 5
const LONGEST_WAIT = 5000

/**
 * Waits for a layer's brief refusal to pass, or else rejects with it. No request was spent on the refusal, so it uses up
 * neither `retries` nor the budget. `hasSent` says that a layer further in made a trip before it.
 */
export async function waitOut(call: RetryCall, error: UnavailableError, hasSent: boolean): Promise<void> {
  const { ctx } = call
  const wait = Math.max(error.retryAfterMs || 0, SHORTEST_WAIT)
  call.heldFor += wait
  const reason = whyNotWait(call, error, wait) ?? (hasSent ? whyNotRepeat(call) : undefined)
  if (reason) {
    noteGivingUp(ctx, error, reason)
    throw error
  }
  ctx.note(() => `asking again after ${describeOutcome(error)}, which may pass in a moment`)
  await ctx.sleep(wait)
}

function whyNotWait({ ctx, settings, heldFor }: RetryCall, error: UnavailableError, wait: number): string | undefined {
  if (!error.brief || heldFor > LONGEST_WAIT) return 'a layer knows that the server cannot answer now'
  if (settings.retries === 0) return 'its `retries` is 0'
  return Date.now() + wait >= ctx.deadline ? `a wait of ${wait} ms would outlast the call's \`timeout\`` : undefined
}

function whyNotRepeat({ ctx, settings }: RetryCall): string | undefined {
  if (hasSucceeded(ctx)) return "it succeeded, and a layer's own call failed"
  return ctx.attempts > settings.retries ? 'its `retries` are used up' : whyUnsafe(ctx, undefined, settings)
}
