import { NetworkError, TimeoutError } from '../errors/request.js'
import type { HttpRequest } from '../message/request.js'
import type { HttpResponse } from '../message/response.js'
import type { Traffic } from '../pipeline/call.js'
import { deadlineIn } from '../pipeline/clock.js'
import type { CallContext } from '../pipeline/context.js'
import { discard, trackStream } from '../pipeline/response-streams.js'
import { runLayers } from '../pipeline/run-layers.js'
import { type Elapsed, Scope } from '../pipeline/scope.js'
import { Task } from '../pipeline/task.js'
import { isRedirect, nextHop } from './redirect.js'
import { callTransport, endHop, receive, sendHop } from './send-hop.js'
import { logOf, wasSpentOnServer } from './trip-log.js'
import { TripRecord } from './trip-record.js'

/** The centre of the onion: one trip, with its redirects, under `attemptTimeout`. */
export function makeTrip(ctx: CallContext): Promise<HttpResponse> {
  const { attemptTimeout, timeout } = ctx.options
  // The trip has a context of its own, so that `response.request` stays as it was sent.
  const own = ctx.fork()
  const trip = new TripRecord(own.request, timeout === undefined ? ctx.scope.timed : undefined)
  logOf(ctx).add(trip)

  const { traffic, streamed } = ctx.call
  // An earlier trip's error whose body is still open may hold the connection that this one needs.
  for (const earlier of streamed ?? []) if (!earlier.ok) discard(earlier)
  traffic.trips++
  const task = new Task<HttpResponse>(ctx.scope, (error) => {
    trip.fail(error, ctx.aborted)
    leave(traffic)
  })
  const fail = (error: unknown): void => {
    if (!task.isPending) return
    task.fail(error)
    // The last hop may never have left although an earlier one did, and the error speaks for the whole trip.
    if (error instanceof NetworkError && trip.sent && trip.hops.at(-1)?.error === error) error.sent = true
  }
  const succeed = (response: HttpResponse): void => {
    if (!task.isPending) {
      discard(response)
      return
    }
    trip.succeed(response)
    leave(traffic)
    if (response.stream) trackStream(ctx, response)
    response.meta.attempts = ctx.attempts
    ctx.response = response
    task.succeed(response)
  }

  ctx.call.observer?.trip(task.promise)
  if (attemptTimeout) withinLimit(trip, own, attemptTimeout).then(succeed, fail)
  else if (ctx.hopLayers.length > 0) follow(trip, own, runHop(trip, own)).then(succeed, fail)
  else sendDirectly(trip, own, succeed, fail)
  return task.promise
}

function leave(traffic: Traffic): void {
  if (--traffic.trips === 0) traffic.onIdle?.()
}

/** The usual trip has one hop and no limit of its own, and going straight to the transport saves it four promises. */
function sendDirectly(
  trip: TripRecord,
  ctx: CallContext,
  succeed: (response: HttpResponse) => void,
  fail: (error: unknown) => void,
): void {
  const hop = trip.startHop(trip.startedAt)
  const failHop = (error: unknown): void => {
    if (hop.endedAt === undefined) endHop(ctx, hop, error)
    fail(error)
  }
  callTransport(ctx, hop).then((given) => {
    try {
      const response = receive(ctx, hop, given)
      if (response instanceof Promise || isRedirect(response)) follow(trip, ctx, response).then(succeed, failHop)
      else succeed(response)
    } catch (error) {
      failHop(error)
    }
  }, failHop)
}

function runHop(trip: TripRecord, ctx: CallContext): Promise<HttpResponse> {
  // On a fork, so that what a hop's layers add does not carry over to the next hop.
  return runLayers(ctx.hopLayers, 0, ctx.fork(), (inner) =>
    inner.scope.guard(sendHop(inner, trip.startHop(performance.now()))),
  )
}

async function follow(
  trip: TripRecord,
  first: CallContext,
  answer: HttpResponse | Promise<HttpResponse>,
): Promise<HttpResponse> {
  const { options } = first
  let response = await answer
  let ctx = first
  const { request } = response

  for (let followed = 0; options.redirect !== 'manual' && isRedirect(response); followed++) {
    const next = nextHop(ctx.request, response, followed, options)
    trip.redirect()
    ctx.call.editWatcher?.redirected(response.request, next)
    ctx = ctx.fork()
    ctx.request = next
    response = await runHop(trip, ctx)
    response.redirected = true
  }
  ctx.call.editWatcher?.redirected(response.request, request)
  request.isAnsweredByLayer = response.request.isAnsweredByLayer
  response.request = request
  return response
}

/** Runs the trip in a scope of its own, so that running out of `attemptTimeout` leaves the call alive. */
function withinLimit(trip: TripRecord, ctx: CallContext, limit: number): Promise<HttpResponse> {
  const timeoutError = (request: HttpRequest, elapsed: Elapsed): TimeoutError => {
    const duringTrip = wasSpentOnServer([trip], elapsed)
    const init = { request, option: 'attemptTimeout', sent: trip.sent, duringTrip } as const
    return new TimeoutError(`the attempt timed out after ${limit} ms`, init)
  }
  const scope = new Scope(deadlineIn(limit), { timeoutError }, ctx.request)
  const unsubscribe = ctx.scope.onAbort((reason) => scope.abort(reason))
  ctx.scope = scope

  const attempt = scope.guard(follow(trip, ctx, runHop(trip, ctx)))
  // A stream goes on after the headers, and must still hear the call's abort.
  attempt.then((response) => response.stream || unsubscribe(), unsubscribe)
  return attempt
}
