import { context, diag } from '@opentelemetry/api'
import { type Context, type Middleware, readOptions } from 'shallot-http'
import {
  describeFailure,
  describeHop,
  describeStatus,
  describeTarget,
  KNOWN_METHODS,
  templateOf,
} from './conventions.js'
import { watchStatus } from './gauges.js'
import { Measurement } from './instruments.js'
import { meters } from './meters.js'
import { describeEnd } from './outcome.js'
import { baggageOf, identityOf, inject } from './propagation.js'
import { sendingContext } from './undici.js'

/** What `telemetry()` takes. */
export interface TelemetryOptions {
  /**
   * Whether the active baggage is sent. If it is, calls with different baggage share no cache entry or flight. Turn it
   * off for someone else's API, or if your baggage differs for every request. Default: `true`.
   */
  baggage?: boolean
  /** The methods reported by name. Any other is `_OTHER`. Default: those of RFC 9110, `PATCH` and `QUERY`. */
  knownMethods?: readonly string[]
}

/** What `telemetry()` adds to a call's options. */
export interface TelemetryCallOptions {
  /** `false` gives this call no span, measurement or trace header. Default: `true`. */
  telemetry?: boolean
}

const RULES = { baggage: 'boolean', knownMethods: 'strings' } as const

/**
 * Gives each request on the wire an OpenTelemetry client span, trace headers and a place in the
 * `http.client.request.duration` histogram. It also counts calls and re-sends, and makes gauges of the client's
 * `status`. All goes through the global providers.
 *
 * Spans and the histogram have `http.request.method`, `server.address`, `server.port`, `url.scheme`, `url.template`,
 * `http.response.status_code` and `error.type`. Spans also have `url.full`, `http.request.resend_count` and, for an
 * unknown method, `http.request.method_original`. A timeout or a status from 400 is an error, and an abort is not. The
 * span of a request that `dedupe()` shares belongs to the call that started it.
 *
 * @example
 * const api = createClient({ baseUrl }).use(telemetry())
 */
export function telemetry(options?: TelemetryOptions): Middleware<TelemetryCallOptions> {
  const settings = readOptions('telemetry', options, RULES, { baggage: true, knownMethods: KNOWN_METHODS })
  const knownMethods = settings.knownMethods.map((method) => method.toUpperCase())
  // Counted in `ctx.state`, since inside retry() this layer runs anew for each trip.
  const HOPS = Symbol('hops')
  const LAST_TRIP = Symbol('last trip')

  function hopLayerFor(call: Context): Middleware {
    const parent = context.active()
    const baggage = settings.baggage ? baggageOf(call) : undefined
    const callTemplate = templateOf(call)
    const asked = new URL(call.request.href)

    return function telemetry(ctx, next) {
      const { request, state } = ctx
      const resends = (state[HOPS] as number | undefined) ?? 0
      state[HOPS] = resends + 1
      // A redirect is a further hop of the same trip, and no sign of trouble.
      const isResend = resends > 0 && state[LAST_TRIP] !== ctx.attempts
      state[LAST_TRIP] = ctx.attempts
      if (isResend) safely(() => meters().resends.add(1, describeTarget(request, knownMethods)))
      const url = new URL(request.href)
      // A redirect leads to a path that the template does not describe.
      const template = url.pathname === asked.pathname ? callTemplate : undefined
      const measurement = safely(
        () => new Measurement(describeHop({ request, url, template, resends }, knownMethods), parent),
      )
      if (!measurement) return next()

      // Baggage is the application's data and, like a credential, does not follow a redirect to another origin.
      safely(() => inject(request.headers, measurement.context, url.origin === asked.origin ? baggage : undefined))
      const answer = context.with(sendingContext(measurement.context), next)
      answer.then(
        ({ status }) => safely(() => measurement.end(describeStatus(status))),
        (error: unknown) => safely(() => measurement.end(describeFailure(error, ctx.aborted))),
      )
      return answer
    }
  }

  const layer: Middleware<TelemetryCallOptions> = function telemetry(ctx, next) {
    const isOn = ctx.options.telemetry
    if (isOn === false) return next()
    if (isOn !== undefined) readOptions('telemetry', { telemetry: isOn }, { telemetry: 'boolean' }, {})
    // Now as well as at the end, so that calls that hang show in the gauges.
    watchStatus(ctx)
    // On a fork, so that an outer layer that calls `next()` twice on one context does not get each hop traced twice.
    const traced = ctx.fork()
    traced.onEachHop(hopLayerFor(ctx))
    return next(traced)
  }
  layer.onSettled = (settled) => {
    const { ctx } = settled
    if (ctx.options.telemetry === false) return
    watchStatus(ctx)
    safely(() => meters().calls.add(1, { ...describeTarget(ctx.request, knownMethods), ...describeEnd(settled) }))
  }
  layer.identity = (ctx) =>
    settings.baggage && ctx.options.telemetry !== false ? identityOf(baggageOf(ctx)) : undefined
  layer.perCallerOptions = ['telemetry']
  return layer
}

/** A broken span processor or propagator must not fail the call that it watches. */
function safely<Result>(work: () => Result): Result | undefined {
  try {
    return work()
  } catch (error) {
    diag.error('shallot-http: telemetry() could not record a request', error)
    return undefined
  }
}
