import { type Context, PER_REQUEST_HEADERS, PROTOCOL_HEADERS, routeOf, TRACING_HEADERS } from 'shallot-http'
import type { BudgetRequest, RetryBudget } from './budget.js'
import type { RetryCall } from './resend.js'

/** The longest that a retry waits for other trips to refill the budget, in milliseconds. */
const MAX_BUDGET_WAIT = 5000

/** Takes one retry from the origin's budget, or else from its reserve for bystanders. */
export async function mayAfford(budget: RetryBudget, call: RetryCall): Promise<boolean> {
  const { ctx } = call
  call.source ??= { route: routeOf(ctx.request), caller: await callerOf(ctx) }
  // Asked at each retry, since the first calls of a flood look like bystanders until the rest have failed.
  const isBystander = budget.bystanders.note(call.source)
  return (budget.isEmpty && isBystander && budget.bystanders.take()) || acquireFromBudget(budget, ctx)
}

/** Never leaves the process, so it is not hashed as `identify` would, which spares a bundle SHA-256. */
async function callerOf(ctx: Context): Promise<string> {
  // The failure may be that of the token source, which a retry is to ask again.
  if (ctx.attempts === 0) return ''
  const impersonal = [...PER_REQUEST_HEADERS, ...PROTOCOL_HEADERS, ...TRACING_HEADERS]
  const headers = [...ctx.request.headers].filter(([name]) => !impersonal.includes(name))
  try {
    return JSON.stringify([await ctx.identity(), headers])
  } catch {
    return ''
  }
}

function acquireFromBudget(budget: RetryBudget, ctx: Context): Promise<boolean> {
  return new Promise((resolve) => {
    let unsubscribe: (() => void) | undefined
    const decide: BudgetRequest = (isGranted) => {
      clearTimeout(timer)
      unsubscribe?.()
      budget.withdraw(decide)
      resolve(isGranted)
    }
    // Half the time left at most, so that a refusal still reaches the caller ahead of the deadline.
    const timer = setTimeout(decide, Math.min(MAX_BUDGET_WAIT, (ctx.deadline - Date.now()) / 2), false)
    unsubscribe = ctx.onAbort(() => decide(false))
    if (!ctx.aborted && !budget.acquire(decide))
      ctx.note('waiting for the trips under way to refill the retry `budget`')
  })
}
