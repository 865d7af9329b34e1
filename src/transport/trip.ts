import { NetworkError, TimeoutError } from '../errors/request.js'
import type { HttpResponse } from '../message/response.js'
import { discard, trackStream } from '../pipeline/answer.js'
import type { Trip } from '../pipeline/call.js'
import { runLayers } from '../pipeline/compose.js'
import type { CallContext } from '../pipeline/context.js'
import { Scope } from '../pipeline/scope.js'
import { Task } from '../pipeline/task.js'
import { callTransport, receive, sendHop } from './hop.js'
import { isRedirect, nextHop } from './redirect.js'

/** The centre of the onion: one attempt, with its redirects, under `attemptTimeout`. */
export function makeTrip(ctx: CallContext): Promise<HttpResponse> {
  const { call, scope } = ctx
  // The trip has a context of its own, so that `response.request` stays as it was sent.
  const sending = ctx.fork()
  const { request } = sending
  const trip: Trip = {
    request,
    scope,
    isActive: true,
    isQueued: false,
    sent: true,
    hasConnected: false,
    error: undefined,
  }
  sending.trip = trip
  call.trips.push(trip)
  call.attempts++

  const task = new Task<HttpResponse>(scope)
  const fail = (error: unknown): void => {
    trip.isActive = false
    trip.error = error
    if (error instanceof NetworkError && task.isPending) trip.sent = error.sent
    task.fail(error)
  }
  const succeed = (response: HttpResponse): void => {
    trip.isActive = false
    if (!task.isPending) {
      discard(response)
      return
    }
    if (response.stream) trackStream(ctx, response)
    response.meta.attempts = call.attempts
    ctx.response = response
    task.succeed(response)
  }
  const arrive = (given: HttpResponse): void => {
    try {
      const response = receive(sending, given)
      if (response instanceof Promise || isRedirect(response)) follow(sending, response).then(succeed, fail)
      else succeed(response)
    } catch (error) {
      fail(error)
    }
  }

  const { attemptTimeout } = ctx.options
  if (attemptTimeout) timed(sending, trip, attemptTimeout).then(succeed, fail)
  else if (ctx.hopLayers.length > 0) follow(sending, runHop(sending)).then(succeed, fail)
  // The usual trip has one hop and no limit of its own, and going straight to the transport saves it four promises.
  else callTransport(sending).then(arrive, fail)
  return task.promise
}

function runHop(ctx: CallContext): Promise<HttpResponse> {
  // On a fork, so that what a hop's layers add does not carry over to the next hop.
  return runLayers(ctx.hopLayers, 0, ctx.fork(), sendHop)
}

async function follow(first: CallContext, answer: HttpResponse | Promise<HttpResponse>): Promise<HttpResponse> {
  const { options } = first
  let response = await answer
  let ctx = first
  const { request } = response

  for (let followed = 0; options.redirect !== 'manual' && isRedirect(response); followed++) {
    const next = nextHop(ctx.request, response, followed, options)
    next.edits = response.request.edits
    ctx = ctx.fork()
    ctx.request = next
    try {
      response = await runHop(ctx)
    } catch (error) {
      // This hop may never have left, but the first one did, and the server may have acted on it.
      if (error instanceof NetworkError) error.sent = true
      throw error
    }
    response.redirected = true
  }
  request.edits = response.request.edits
  response.request = request
  return response
}

/** Runs the trip in a scope of its own, so that running out of `attemptTimeout` leaves the call alive. */
function timed(ctx: CallContext, trip: Trip, limit: number): Promise<HttpResponse> {
  const { request } = ctx
  const timeoutError = (): TimeoutError => {
    const init = { request, option: 'attemptTimeout', sent: trip.sent, duringTrip: !trip.isQueued } as const
    return new TimeoutError(`the attempt timed out after ${limit} ms`, init)
  }
  const scope = new Scope(Date.now() + limit, { timeoutError }, request)
  const unsubscribe = ctx.scope.onAbort((reason) => scope.abort(reason))
  ctx.scope = scope

  const attempt = scope.guard(follow(ctx, runHop(ctx)))
  // A stream goes on after the headers, and must still hear the call's abort.
  attempt.then((response) => response.stream || unsubscribe(), unsubscribe)
  return attempt
}
