// The way of a GET or HEAD: from the store, from the server, or from the store after all.
import { type Context, HttpResponse, type Next } from 'shallot-http'
import { answerFromStore } from './answer.js'
import type { Found } from './catalog.js'
import { type Answer, ask, type Lookup, learn, whenStored, withMode } from './exchange.js'
import { coversFailure, forbidsSending, planFor } from './policy.js'
import type { Refresher } from './refresher.js'
import { isOutageAnswer, isOutageError } from './staleness.js'

export function read(lookup: Lookup, refresher: Refresher, ctx: Context, next: Next): Answer {
  const { catalog, visit, found } = lookup
  if (!found) {
    if (forbidsSending(visit)) return notCached()
    return next(withMode(visit, ctx)).then((response) => learn(lookup, { response, confirms: false }))
  }
  const now = Date.now()
  const plan = planFor(found.entry, visit, now)
  if (plan === 'validate' || plan === 'fetch') {
    return forbidsSending(visit) ? notCached() : askOrFallBack(lookup, found, plan === 'validate', ctx, next)
  }
  const response = answerFromStore(found.entry, visit, plan === 'hit' ? 'hit' : 'stale', now)
  const tagging = catalog.addTags(visit, found)
  if (plan !== 'refresh') return whenStored(tagging, response)
  const refresh = (): HttpResponse => {
    refresher.start(lookup, found, ctx, next)
    return response
  }
  return tagging ? tagging.then(refresh, refresh) : refresh()
}

function askOrFallBack(lookup: Lookup, { entry }: Found, validates: boolean, ctx: Context, next: Next): Answer {
  const { catalog, visit } = lookup
  const standIn = (): HttpResponse | undefined => {
    const now = Date.now()
    const mayCover = !ctx.aborted && coversFailure(entry, visit, now) && !catalog.wasDropped(visit, entry)
    return mayCover ? answerFromStore(entry, visit, 'stale', now) : undefined
  }
  return ask(lookup, validates, ctx, next).then(
    (reply) => (isOutageAnswer(reply.response) && standIn()) || learn(lookup, reply),
    (error) => (isOutageError(error) && standIn()) || Promise.reject(error),
  )
}

function notCached(): HttpResponse {
  return new HttpResponse({ status: 504, statusText: 'Not Cached', meta: { cache: 'miss', synthetic: true } })
}
