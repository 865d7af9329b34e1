import type { StandardSchemaV1 } from '@standard-schema/spec'
import { abortError } from '../errors/abort.js'
import { SchemaError } from '../errors/parse.js'
import { streamOf } from '../message/bytes.js'
import { handled, reportFailure } from '../message/callbacks.js'
import type { HttpResponse } from '../message/response.js'
import { DEFAULT_TIMEOUT } from '../options/defaults.js'
import { mergeOptions } from '../options/read-options.js'
import { Call } from '../pipeline/call.js'
import type { RequestOptions } from '../pipeline/client-options.js'
import { deadlineIn } from '../pipeline/clock.js'
import { CallContext } from '../pipeline/context.js'
import { discard } from '../pipeline/response-streams.js'
import { runLayers } from '../pipeline/run-layers.js'
import { Scope } from '../pipeline/scope.js'
import { rejection } from '../pipeline/task.js'
import { watchStream } from '../pipeline/watch-stream.js'
import { byteLimit, tooLarge } from '../trip/body-meter.js'
import { makeTrip } from '../trip/make-trip.js'
import { logOf, TripLog } from '../trip/trip-log.js'
import { buildRequest, type CallArguments, runtime } from './build-request.js'
import { followSignal, unfollowSignal } from './caller-signal.js'
import { claimSources, closeBody } from './close-body.js'
import { callersError } from './http-error.js'
import { CLIENT_RULES } from './option-rules.js'
import { readData } from './read-data.js'
import { refusedCall } from './refused-call.js'
import type { Settings, Stack, Watch } from './settings.js'
import { noteNesting, type OnError, offer, offering, settle } from './settle.js'
import { stampError } from './stamp-error.js'

/** The client's edge: starts a call, runs the onion, and turns its answer into what this caller asked for. */
export async function send(
  settings: Settings,
  stack: Stack,
  args: CallArguments,
  watch?: Watch,
): Promise<HttpResponse> {
  let ctx: CallContext | undefined
  let sources: object[] | undefined
  try {
    ctx = startCall(settings, stack, args)
    if (!ctx.request.replayable) sources = claimSources(ctx.request.body)
    watch?.(ctx)
    noteNesting(ctx)
    const onError: OnError | undefined = ctx.options.onError
    onError?.watch?.(ctx)
    const response = await runLayers(stack.layers, 0, ctx, startTrip)
    const { throwHttpErrors = true, schema } = ctx.options
    const isError = throwHttpErrors && response.status >= 400
    response.meta.attempts = ctx.attempts
    response.tripCount = ctx.call.record.length

    // A body from a cache or another caller's flight has not met this caller's limit yet.
    const limit = byteLimit(ctx, args.streaming)
    if (!response.stream && response.content.length > limit) throw tooLarge(ctx, limit)
    if (args.streaming && !isError) handOverStream(settings, ctx, response, sources)
    else {
      if (response.data === undefined) response.data = readData(ctx, response, stack.mappers, isError)
      if (isError) throw callersError(ctx, response, stack.mappers)
      if (schema && response.ok) response.data = await ctx.scope.guard(validate(schema, response))
      endCall(settings, ctx, sources)
    }
    if (stack.settlers) settle({ response, error: undefined, ctx })
    return response
  } catch (error) {
    const hasStarted = ctx !== undefined
    ctx ??= refusedCall(settings, stack, args)
    if (!hasStarted) noteNesting(ctx)
    // The reason of a caller's signal is the caller's own, even if it is one of our errors.
    if (error !== ctx.options.signal?.reason) stampError(error, logOf(ctx))
    // Even a stream that a layer has begun to read can reach nobody now.
    if (ctx.call.streamed) ctx.scope.abort(abortError('The call has failed'))
    sources ??= claimSources(args.body ?? Object(args.options).body)
    if (hasStarted) endCall(settings, ctx, sources)
    else closeBody(ctx, sources)
    const final = ctx.options.onError ? await offer(ctx, error) : error
    if (stack.settlers) settle({ response: undefined, error: final, originalError: error, ctx })
    throw final
  }
}

function startCall(settings: Settings, stack: Stack, args: CallArguments): CallContext {
  if (args.refusal) throw args.refusal
  const client = settings.options
  let options: RequestOptions =
    args.options === undefined ? client : mergeOptions('The call', args.options, CLIENT_RULES, client)
  if (client.fetchOptions && options.fetchOptions !== client.fetchOptions) {
    options.fetchOptions = { ...client.fetchOptions, ...options.fetchOptions }
  }
  const request = buildRequest(settings, options, args)
  const { timeout = DEFAULT_TIMEOUT, signal } = options
  const record = new TripLog(timeout || DEFAULT_TIMEOUT)
  request.record = record
  const scope = new Scope(deadlineIn(timeout === false ? Infinity : timeout), record, request)
  if (options.onUploadProgress || options.onDownloadProgress) options = withBoundProgress(options, scope)

  if (signal) followSignal(signal, scope)
  if (client.signal) followSignal(client.signal, scope)
  return new CallContext(new Call(options, settings, stack, record), scope, request)
}

/** Whatever transport calls them, progress callbacks run as their caller, and a rejection fails the call as a throw does. */
function withBoundProgress(given: RequestOptions, scope: Scope): RequestOptions {
  const options = mergeOptions('', undefined, {}, given)
  const abort = (error: unknown): void => {
    if (!scope.busy && !scope.aborted) reportFailure(error)
    scope.abort(error)
  }
  for (const name of ['onUploadProgress', 'onDownloadProgress'] as const) {
    const callback = given[name]
    if (callback) options[name] = (progress) => scope.enter(() => handled(callback(progress), abort))
  }
  return options
}

function startTrip(ctx: CallContext): Promise<HttpResponse> {
  try {
    if (ctx.request.body) runtime.encodeBody?.(ctx.request, ctx.options.arrays)
  } catch (error) {
    return rejection(error)
  }
  return makeTrip(ctx)
}

/** Lets go of all that the call holds: the caller's signals and `sources`, streams that nobody took, and trips that nobody awaits. */
function endCall(settings: Settings, ctx: CallContext, sources: object[] | undefined): void {
  const { call, scope, options } = ctx
  if (options.signal) unfollowSignal(options.signal, scope)
  if (settings.options.signal) unfollowSignal(settings.options.signal, scope)
  call.streamed?.forEach(discard)
  if (scope.busy > 0) scope.abort(abortError('The call has ended'))
  if (sources) closeBody(ctx, sources)
}

/** A streamed call lasts until its stream ends, so that the caller's signal can still stop it. */
function handOverStream(
  settings: Settings,
  ctx: CallContext,
  response: HttpResponse,
  sources: object[] | undefined,
): void {
  const { stream } = response
  if (!stream) {
    response.stream = streamOf(response.bytes())
    endCall(settings, ctx, sources)
    return
  }
  response.stream = watchStream(stream, ctx.scope, { ended: () => endCall(settings, ctx, sources) })
  if (ctx.options.onError) response.stream = offering(ctx, response.stream)
  ctx.call.streamed = ctx.call.streamed?.filter((other) => other !== response)
  // A stream that a layer made may yet read from the others, so then they stay open until it ends.
  if (!response.request.isAnsweredByLayer) ctx.call.streamed?.forEach(discard)
}

async function validate(schema: StandardSchemaV1, response: HttpResponse): Promise<unknown> {
  const result = await schema['~standard'].validate(response.data)
  if (result.issues) throw new SchemaError(result.issues, response)
  return result.value
}
