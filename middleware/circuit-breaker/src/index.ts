import {
  type Context,
  HttpResponse,
  InvalidRequestError,
  type Middleware,
  type Next,
  type StatusRow,
} from 'shallot-http'
import { BoundedMap, describeOutcome, readKey, showKey, withStatus } from 'shallot-http/kit'
import { GuardedCall } from './call.js'
import type { Circuit, ReportVerdict } from './circuit.js'
import { CircuitOpenError } from './error.js'
import { describeRefusal, noteEffect } from './notes.js'
import { type CircuitBreakerOptions, type Overrides, readOverrides, readSettings } from './options.js'
import { OriginCircuits } from './origin.js'
import { statusOf } from './status.js'
import { type Finding, judgeError, judgeResponse } from './verdict.js'

export { CircuitOpenError } from './error.js'
export type { CircuitBreakerOptions, CircuitChange, CircuitOutcome, CircuitRefusal, CircuitState } from './options.js'

const MOST_KEYS = 1000

/** What `circuitBreaker()` adds to a call's options. */
export interface CircuitBreakerCallOptions {
  /**
   * `false` sends this call whatever the circuit's state, and does not count it; an object overrides `isFailure` or
   * `fallback`. Default: `true`.
   */
  circuitBreaker?: boolean | Overrides
}

/**
 * Stops calling an origin that keeps failing, and lets probes through to find out when it has recovered.
 *
 * Requests that are lost with one HTTP/2 connection count as one failure. Beyond 1,000 circuits, closed ones are
 * dropped first, and a dropped one starts again as closed.
 *
 * @example
 * const api = createClient({ baseUrl }).use(retry()).use(circuitBreaker())
 */
export function circuitBreaker(options?: CircuitBreakerOptions): Middleware<CircuitBreakerCallOptions> {
  const settings = readSettings(options)
  const circuits = new BoundedMap<string, OriginCircuits>(MOST_KEYS, {
    isSpare: ({ isClosed }) => isClosed,
    onDrop: (dropped) => dropped.shutdown(),
  })
  const status = (): StatusRow[] => statusOf(circuits.values())

  return withStatus<CircuitBreakerCallOptions>('circuitBreaker', status, (ctx, next) => {
    const override = ctx.options.circuitBreaker
    if (override === false) return next()
    const hooks = override === undefined || override === true ? settings : readOverrides(override, settings)
    const call = new GuardedCall(ctx)
    const make = (key: string): OriginCircuits => new OriginCircuits(key, showKey(key, ctx), settings)
    const circuit = circuits.obtain(readKey('circuitBreaker', ctx, settings.key), make).circuitFor(call)
    return circuit instanceof Promise
      ? circuit.then((known) => pass(known, call, next, hooks))
      : pass(circuit, call, next, hooks)
  })
}

/** Sends the call if the circuit admits it, and reports how it ended. */
function pass(circuit: Circuit, call: GuardedCall, next: Next, hooks: Overrides): Promise<HttpResponse> {
  const { ctx } = call
  const report = circuit.admit(call)
  if (!report) return refuse(ctx, circuit, hooks)
  if (circuit.state !== 'closed') {
    ctx.note('let through as the probe that decides whether the circuit closes')
    closeOnChallenge(ctx, report, hooks)
  }

  /** Ends the call, and frees a probe's slot, even if `isFailure` throws. */
  const conclude = (outcome: unknown, judge: () => Finding): void => {
    let finding: Finding = 'neutral'
    try {
      finding = judge()
    } finally {
      const hasFailed = finding !== 'success' && finding !== 'neutral'
      noteEffect(ctx, circuit, report(finding, hasFailed ? describeOutcome(outcome) : undefined), outcome)
    }
  }
  return next().then(
    (response) => {
      conclude(response, () => judgeResponse(ctx, response, hooks))
      return response
    },
    (error: unknown) => {
      conclude(error, () => (circuit.isKnownLoss(call, error) ? 'neutral' : judgeError(ctx, error, hooks)))
      throw error
    },
  )
}

/**
 * A 401 shows that the server is up, and must close the circuit at once: `auth()` further in is about to ask for a new
 * token, and that call would be refused for as long as the probe which waits for it holds the slot.
 */
function closeOnChallenge(probe: Context, report: ReportVerdict, hooks: Overrides): void {
  probe.onEachHop(async (ctx, next) => {
    const response = await next()
    if (response.status !== 401 || judgeResponse(ctx, response, hooks) !== 'success') return
    if (report('success') === 'closed') probe.note('closed the circuit, since a 401 shows that the server is up')
  })
}

async function refuse(ctx: Context, circuit: Circuit, { fallback }: Overrides): Promise<HttpResponse> {
  const { request } = ctx
  ctx.note(() => describeRefusal(circuit))
  const error = new CircuitOpenError(circuit.retryAfterMs, { request, brief: circuit.isBrief })
  const given = await fallback?.({ request, error })
  if (given === undefined) throw error
  if (!(given instanceof HttpResponse)) {
    const reason = 'circuitBreaker(): `fallback` must return `new HttpResponse({ status, headers, body })`, or nothing'
    throw new InvalidRequestError(reason, { request, cause: error })
  }
  // The user may keep this response and give it again, so the mark goes on a copy. A stream can be given only once.
  const answer = given.stream ? given : given.clone()
  answer.meta.synthetic = true
  ctx.note('answered with the `fallback`')
  return answer
}
