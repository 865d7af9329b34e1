import { type Context, type HttpHeaders, type HttpRequest, HttpResponse, parseRetryAfter, sourceOf } from 'shallot-http'
import { quotaNamedBy } from './quotas.js'

/** Why calls are paused: 429 is about one caller, 503 about the whole service. */
export type PauseStatus = 429 | 503

/** A wait that a server asked for. */
export interface RequestedDelay {
  readonly status: PauseStatus
  readonly ms: number
  /** The one quota that is spent, if the server names it. */
  readonly quota?: string | undefined
}

/** A wait that a response asks for. */
export interface PauseDemand extends RequestedDelay {
  /** Whether the call itself was turned down. If not, it only used up the quota. */
  readonly isRefusal: boolean
}

const JITTER_SHARE = 0.1
const MAX_JITTER = 1000
const SECOND_BACKOFF = 400
const MAX_BACKOFF = 10_000

/** The wait that `response` asks for, if any. `told` is what the user's `waitFor` read in it. */
export function verdictOn(ctx: Context, response: HttpResponse, told?: number): PauseDemand | undefined {
  const { status, headers } = response
  // GitHub throttles with a 403, which differs from a lack of permission only in that it names a wait.
  const isRefusal = told !== undefined || status === 429 || status === 503 || status === 403
  // Saves nearly every response the parser.
  if (!isRefusal && !mayBeSpent(headers)) return undefined
  // A stored or made-up answer says nothing of the server now, and a CDN's copy tells of whoever fetched it.
  if (sourceOf(ctx, response) === 'local' || (!isRefusal && ageOf(headers) > 0)) return undefined

  // On a 202 or a redirect, Retry-After is about that one resource (RFC 9110, 10.2.3), so only the quota is read.
  const ms =
    told ??
    parseRetryAfter(
      isRefusal ? headers : { get: (name) => (name.startsWith('retry-after') ? null : headers.get(name)) },
    )
  if (ms === undefined) return undefined
  // A spent quota is one caller's, even when a 503 reports it.
  if (status === 503 && (told !== undefined || headers.has('retry-after') || headers.has('retry-after-ms'))) {
    return { status, ms, isRefusal }
  }
  // With requests left in the quota, the refusal comes from a limit on all of the caller's calls.
  const quota = isZero(headers.get('x-ratelimit-remaining')) ? quotaNamedBy(headers) : undefined
  return { status: 429, ms, quota, isRefusal }
}

/** Milliseconds that a response has spent in caches on its way. */
export function ageOf(headers: HttpHeaders): number {
  const seconds = Number.parseInt(headers.get('age') ?? '', 10)
  return seconds > 0 ? seconds * 1000 : 0
}

/**
 * The least wait after a call's refusal number `count`. The server is taken at its word only the first time, or when it
 * counts in milliseconds, since whole seconds may have been rounded down.
 */
export function backoff(count: number, { headers }: HttpResponse): number {
  if (count < 2 || Number(headers.get('retry-after-ms')) > 0) return 0
  return Math.min(SECOND_BACKOFF * 2 ** (count - 2), MAX_BACKOFF)
}

function mayBeSpent(headers: HttpHeaders): boolean {
  return (
    headers.has('ratelimit') ||
    isZero(headers.get('x-ratelimit-remaining')) ||
    isZero(headers.get('ratelimit-remaining')) ||
    isZero(headers.get('x-rate-limit-remaining'))
  )
}

const isZero = (count: string | null): boolean => count !== null && Number.parseFloat(count) === 0

/** Whether the server says that another try would end the same way, as Stripe, OpenAI and Anthropic do. */
export function advisesAgainstResend({ headers }: HttpResponse): boolean {
  return (headers.get('stripe-should-retry') ?? headers.get('x-should-retry'))?.toLowerCase() === 'false'
}

/** Whether a redirect led to another origin, which has no say over calls to this one. */
export function isFromElsewhere(request: HttpRequest, { redirected, url }: HttpResponse): boolean {
  return redirected && !url.startsWith(`${request.origin}/`)
}

/**
 * Milliseconds to add to `wait`, so that the held calls do not all return at once. It takes at most half of the time
 * that the call can `spare`, since the trip needs some too. `random` is in [0, 1).
 */
export function jitter(wait: number, spare: number, random: number): number {
  return random * Math.min(wait * JITTER_SHARE, MAX_JITTER, spare / 2)
}

/** The stand-in for a call that was held back and cannot wait. */
export function syntheticRefusal({ status, ms }: RequestedDelay): HttpResponse {
  return new HttpResponse({
    status,
    statusText: status === 429 ? 'Too Many Requests' : 'Service Unavailable',
    // Retry-After takes whole seconds only; the second header keeps `retryAfterMs` exact.
    headers: { 'retry-after': Math.ceil(ms / 1000), 'retry-after-ms': Math.ceil(ms) },
    body: { message: `Held back by retryAfter(): the server asked for a pause, with ${Math.ceil(ms)} ms left` },
    meta: { synthetic: true },
  })
}
