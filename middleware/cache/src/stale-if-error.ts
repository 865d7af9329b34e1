// A trip to the server with a stored response in hand, which stands in if the server fails or hangs (RFC 5861 §4).

import { type Context, type DetachedContext, HttpResponse, type Next, TimeoutError } from 'shallot-http'
import { LONGEST_DELAY } from 'shallot-http/kit'
import { answerFromStore } from './answer.js'
import { forward, type Lookup, storeAndRespond } from './forward.js'
import { describeAge } from './notes.js'
import { coversFailure } from './policy.js'
import type { CacheMatch } from './response-cache.js'
import { isOutageAnswer, isOutageError } from './staleness.js'

/** The stale response is given when a tenth of the time is left, or this many milliseconds if that is less. */
const LONGEST_MARGIN = 200

/** `trouble` says what the stored response would stand in for. */
type ServeStale = (trouble: string) => HttpResponse | undefined

export function forwardOrServeStale(
  lookup: Lookup,
  { entry }: CacheMatch,
  validates: boolean,
  ctx: Context,
  next: Next,
): Promise<HttpResponse> {
  const { responses, call } = lookup
  const serveStale: ServeStale = (trouble) => {
    const now = Date.now()
    const mayCover = !ctx.aborted && coversFailure(entry, call, now) && !responses.wasDropped(call, entry)
    ctx.note(() => {
      const age = describeAge(entry, call.settings, now)
      return mayCover
        ? `served stale: ${trouble}, and stale-if-error allows it (${age})`
        : `not served stale: ${trouble}, but \`staleIfError\` does not cover the stored response (${age})`
    })
    return mayCover ? answerFromStore(entry, call, 'stale', now) : undefined
  }
  const ask = (on: Context): Promise<HttpResponse> =>
    forward(lookup, validates, on, next).then(
      (result) =>
        (isOutageAnswer(result.response) && serveStale(`the answer was ${result.response.status}`)) ||
        storeAndRespond(lookup, result),
      (error) => (isOutageError(error) && serveStale('the request failed')) || Promise.reject(error),
    )
  const now = Date.now()
  const left = ctx.deadline - now
  if (left > LONGEST_DELAY || !coversFailure(entry, call, now)) return ask(ctx)
  return answerWithin(left - Math.min(left / 10, LONGEST_MARGIN), ctx, ask, serveStale)
}

/**
 * The request runs detached, and keeps its whole time after the caller has left with the stale response. So a late answer
 * is still stored, and layers further in see a hang as the timeout that it is, not as a caller's abort.
 */
function answerWithin(
  ms: number,
  ctx: Context,
  ask: (on: Context) => Promise<HttpResponse>,
  serveStale: ServeStale,
): Promise<HttpResponse> {
  const fork = ctx.fork({ detached: true })
  return new Promise((resolve, reject) => {
    let hasLeft = false
    const unsubscribe = ctx.onAbort((reason) => end(fork, reason))
    const timer = setTimeout(() => {
      // A shared flight further out may have been given more time.
      fork.deadline = ctx.deadline
      const stale = serveStale('the time is nearly up')
      if (!stale) return
      hasLeft = true
      unsubscribe()
      resolve(stale)
    }, ms)
    ask(fork).then(
      (response) => {
        clearTimeout(timer)
        // The caller's abort must still reach a stream, and one that comes too late has no reader.
        if (!response.stream) unsubscribe()
        else if (hasLeft) fork.abort()
        resolve(response.stream ? handOver(response) : response)
      },
      (error: unknown) => {
        clearTimeout(timer)
        unsubscribe()
        reject(error)
      },
    )
  })
}

/** The core cancels a stream that nobody takes if a layer made its response, but leaves a detached fork's alone. */
function handOver({ status, statusText, headers, stream, url, redirected, meta }: HttpResponse): HttpResponse {
  const response = new HttpResponse({ status, statusText, headers, url, redirected, meta })
  response.stream = stream
  return response
}

function end(fork: DetachedContext, reason: unknown): void {
  // Only the fork's own timeout knows whether it struck during a trip.
  if (reason instanceof TimeoutError) fork.deadline = 0
  else fork.abort(reason)
}
