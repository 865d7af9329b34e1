import {
  type Context,
  type HttpRequest,
  type HttpResponse,
  NetworkError,
  parseRetryAfter,
  sourceOf,
  TimeoutError,
} from 'shallot-http'
import { describeOutcome, whyNotResend } from 'shallot-http/kit'
import { hasDefaultStatuses, type Settings } from './options.js'

const OUT_OF_TIME = "the call's `timeout` has run out; `attemptTimeout` limits one attempt and leaves time for more"
const NOT_LISTED = 'that status is not in `statuses`'

/** Why no other trip could get past this error, or `undefined` if one might. A user's own errors are never ours to judge. */
export function whyFinal(ctx: Context, error: unknown): string | undefined {
  if (!(error instanceof NetworkError)) return 'the error is not a network error'
  if (!error.transient) return 'this kind of network error would only happen again'
  // A layer's own call failed after ours had succeeded, so there is nothing of ours to repeat.
  if (sourceOf(ctx, error) === 'other-call' && hasSucceeded(ctx)) return "it succeeded, and a layer's own call failed"
  // `timeout` is the whole call's, so no time is left for another trip.
  return error instanceof TimeoutError && error.option === 'timeout' ? OUT_OF_TIME : undefined
}

/** Why a call that was aborted with `reason` goes no further. */
export function whyEnded(reason: unknown): string {
  return reason instanceof TimeoutError ? OUT_OF_TIME : 'the call was aborted'
}

export function hasSucceeded({ trips }: Context): boolean {
  const { status = Infinity, error } = trips.at(-1) ?? {}
  return status < 400 && error === undefined
}

/** GitHub throttles with a 403, which differs from a lack of permission only in that it names a wait. */
function isThrottled({ status, headers }: HttpResponse): boolean {
  return status === 429 || (status === 403 && parseRetryAfter(headers) !== undefined)
}

/** Whether an answer shows that the server is coping. */
export function isHealthy(response: HttpResponse, { statuses }: Settings): boolean {
  return response.status < 500 && !isThrottled(response) && !statuses.includes(response.status)
}

/** Why an answer is not retried, or `undefined` if it is. `shouldRetry` may say otherwise. */
export function whyAccepted(response: HttpResponse, settings: Settings): string | undefined {
  const { status, headers } = response
  const { statuses } = settings
  if (status < 400) return statuses.includes(status) ? undefined : NOT_LISTED
  // Stripe, OpenAI and Anthropic say whether another try could end differently.
  const advice = (headers.get('stripe-should-retry') ?? headers.get('x-should-retry'))?.toLowerCase()
  if (advice === 'false') return "the server's should-retry header says false"
  if (advice === 'true' && hasDefaultStatuses(settings)) return undefined
  return statuses.includes(status) || (statuses.includes(429) && isThrottled(response)) ? undefined : NOT_LISTED
}

/** Why sending the request again could do harm, or `undefined` if it cannot. `shouldRetry` has no say in this. */
export function whyUnsafe(ctx: Context, error: NetworkError | undefined, settings: Settings): string | undefined {
  const { request } = ctx
  const idempotent = isRepeatable(request, settings)
  const reason = whyNotResend(ctx, error, { idempotent })
  // With no word from the user, a write is repeated only if it failed on its way.
  if (idempotent || !request.replayable || (error && !reason)) return reason
  return (
    `the server may have acted on this ${request.method}; if a repeat is safe, ` +
    'send an idempotency-key (`idempotencyKey: true`) or list the method in `methods`'
  )
}

/** Whether the request may reach the server twice. */
export function isRepeatable(request: HttpRequest, { methods }: Settings): boolean {
  if (!methods) return request.idempotent
  const lists = (name: string): boolean => methods.some((method) => method.toUpperCase() === name)
  // A `readOnly` POST is a GET whose query travels in the body.
  const isGet = request.method === 'POST' && request.readOnly
  return request.headers.has('idempotency-key') || lists(request.method) || (isGet && lists('GET'))
}

export function noteGivingUp(ctx: Context, outcome: HttpResponse | unknown, reason: string): void {
  ctx.note(() => `not re-sent after ${describeOutcome(outcome)}: ${reason}`)
}
