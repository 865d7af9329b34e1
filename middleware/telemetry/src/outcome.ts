// What a call's end is counted as. It goes by the core's classes and marks, so any layer's refusal counts as one.

import type { Attributes } from '@opentelemetry/api'
import {
  type Context,
  HttpError,
  type HttpResponse,
  NetworkError,
  type Settled,
  ShallotError,
  sourceOf,
  UnavailableError,
} from 'shallot-http'
import { describeFailure } from './conventions.js'

type Outcome = 'success' | 'failure' | 'refused' | 'aborted'

/** By the original error, since an application's own class would not tell a 404 from an outage. */
export function describeEnd({ response, error: final, originalError: error = final, ctx }: Settled): Attributes {
  const answer = response ?? (error instanceof HttpError ? error.response : undefined)
  const [outcome, type] = answer ? judgeAnswer(answer) : judgeError(error, ctx)
  const attributes: Attributes = { 'shallot.outcome': outcome }
  if (type) attributes['error.type'] = type
  const cache = (answer ?? ctx.response)?.meta.cache
  if (cache) attributes['shallot.cache'] = cache
  return attributes
}

/** By the status, thrown or not, so that `client.fetch` and `throwHttpErrors: false` hide no outage. */
function judgeAnswer({ status, meta }: HttpResponse): [Outcome, string?] {
  if (status < 400) return ['success']
  return [meta.synthetic ? 'refused' : 'failure', String(status)]
}

function judgeError(error: unknown, ctx: Context): [Outcome, string?] {
  const isOwnAbort = [ctx.options.signal, ctx.clientOptions.signal].some((signal) => signal?.aborted && ctx.aborted)
  const type = describeFailure(error, isOwnAbort)['error.type'] as string | undefined
  if (!type) return ['aborted']
  return [isRefusal(error, ctx) ? 'refused' : 'failure', type]
}

/** Whether the client or a layer declined to send. An error about an answer, as from `schema`, is none. */
function isRefusal(error: unknown, ctx: Context): boolean {
  if (error instanceof UnavailableError) return true
  if (!(error instanceof ShallotError) || error instanceof NetworkError) return false
  return ctx.attempts === 0 && !ctx.response && sourceOf(ctx, error) === 'local'
}
