// The way of a read: from the store, from the server, or from the store after all.
import { type Context, HttpResponse, type Next } from 'shallot-http'
import { answerFromStore } from './answer.js'
import { type Lookup, type ResponseOrPromise, storeAndRespond, whenStored, withMode } from './forward.js'
import { describeAge } from './notes.js'
import { ifInTime } from './patience.js'
import { forbidsSending, planFor } from './policy.js'
import type { BackgroundRevalidator } from './revalidator.js'
import { forwardOrServeStale } from './stale-if-error.js'

export function read(lookup: Lookup, revalidator: BackgroundRevalidator, ctx: Context, next: Next): ResponseOrPromise {
  const { responses, call, found } = lookup
  if (!found) {
    if (forbidsSending(call)) return notCached(ctx)
    const reserving = responses.reserve(call, found, ctx)
    return reserving ? reserving.then(() => fetchMissing(lookup, ctx, next)) : fetchMissing(lookup, ctx, next)
  }
  const now = Date.now()
  const { action, reason } = planFor(found.entry, call, now)
  const mustAsk = action === 'validate' || action === 'fetch'
  ctx.note(() => {
    const age = describeAge(found.entry, call.settings, now)
    return action === 'hit' ? `hit: ${age}` : `${mustAsk ? 'not reused' : 'served stale'}: ${reason} (${age})`
  })
  if (mustAsk) {
    return forbidsSending(call) ? notCached(ctx) : forwardOrServeStale(lookup, found, action === 'validate', ctx, next)
  }
  const response = answerFromStore(found.entry, call, action === 'hit' ? 'hit' : 'stale', now)
  const tagging = responses.addTags(call, found)
  if (action !== 'refresh') return whenStored(tagging, response, call.deadline)
  const refresh = (): HttpResponse => {
    revalidator.start(lookup, found, ctx, next)
    return response
  }
  return tagging ? ifInTime(tagging, call.deadline).then(refresh, refresh) : refresh()
}

function fetchMissing(lookup: Lookup, ctx: Context, next: Next): Promise<HttpResponse> {
  return next(withMode(lookup.call, ctx)).then((response) => storeAndRespond(lookup, { response, confirms: false }))
}

export function notCached(ctx: Context): HttpResponse {
  ctx.note('answered 504 without sending, since the call says only-if-cached')
  return new HttpResponse({ status: 504, statusText: 'Not Cached', meta: { cache: 'miss', synthetic: true } })
}
