// A trip to the server, and what the cache learns from it.
import { type Caller, type Context, HttpResponse, type Next } from 'shallot-http'
import { answerOf } from './answer.js'
import type { Catalog, Found, Visit } from './catalog.js'
import { headersOf } from './entry.js'
import { addValidators, hasValidator, headConfirms, isAbout, isConditional, updatedHeaders } from './validation.js'

export type Answer = HttpResponse | Promise<HttpResponse>

/** One call, once the cache has looked for its entry. */
export interface Lookup {
  readonly catalog: Catalog
  readonly visit: Visit
  readonly caller: Caller
  readonly found: Found | undefined
}

/** The server's answer. `confirms` says that it is no answer in itself, but a 304 to the cache's own question. */
export interface Reply {
  readonly response: HttpResponse
  readonly confirms: boolean
}

/** Asks the server, with the entry's validators if `validates`. */
export async function ask(lookup: Lookup, validates: boolean, ctx: Context, next: Next): Promise<Reply> {
  const { visit, caller, found } = lookup
  const stored = found && headersOf(found.entry)
  if (validates && stored && hasValidator(stored) && !isConditional(visit.headers) && !needsPreflight(ctx)) {
    // On a fork, so that a layer further out does not re-send our validators as the caller's.
    const fork = ctx.fork()
    addValidators(fork.request.headers, stored)
    const response = await next(withMode(visit, fork))
    if (response.status !== 304) return { response, confirms: false }
    const confirms = !response.redirected && isAbout(stored, response.headers) !== false
    if (confirms && caller.ownerOf(response)) return { response, confirms }
    // The 304 is about something else, or for somebody else, and the caller still needs a body.
  }
  return { response: await next(withMode(visit, ctx)), confirms: false }
}

/** Tells caches further along that the call wants the origin's word, as the Fetch standard does for these modes. */
export function withMode({ settings: { mode }, headers }: Visit, ctx: Context): Context {
  if ((mode !== 'no-cache' && mode !== 'reload') || headers.has('cache-control') || needsPreflight(ctx)) return ctx
  const fork = ctx.fork()
  fork.request.headers.set('cache-control', mode === 'reload' ? 'no-cache' : 'max-age=0')
  return fork
}

/** Updates the store, and gives the caller's response. */
export function learn(lookup: Lookup, { response, confirms }: Reply): Answer {
  const { catalog, visit, caller, found } = lookup
  response.meta.cache = 'miss'
  if (found && (confirms || happensToConfirm(visit, found, response))) {
    const { status, statusText, body } = found.entry
    const headers = updatedHeaders(headersOf(found.entry), response.headers)
    const whole = new HttpResponse({ status, statusText, headers, body, meta: response.meta })
    whole.request = response.request
    // After a token refresh further in, the old token's body is not filed under the new one.
    const storing =
      caller.ownerOf(response)?.key === caller.key ? catalog.offer(visit, caller, whole, found) : undefined
    const meta = { ...response.meta, cache: 'revalidated' } as const
    return whenStored(storing, confirms ? answerOf(found.entry, headers, visit, meta) : response)
  }
  const storing = visit.isHead ? catalog.retire(visit, response, found) : catalog.offer(visit, caller, response, found)
  return whenStored(storing, response)
}

/** Waits for the store, so that the caller's next call sees the change. Its failure is not the call's. */
export function whenStored(storing: Promise<unknown> | undefined, response: HttpResponse): Answer {
  return storing ? storing.catch(() => {}).then(() => response) : response
}

/** Whether the answer to the caller's own conditions, or to a HEAD, shows that the entry still holds. */
function happensToConfirm({ isHead }: Visit, { entry }: Found, response: HttpResponse): boolean {
  if (response.redirected || entry.status !== 200) return false
  if (response.status === 304) return isAbout(headersOf(entry), response.headers) === true
  return isHead && response.status === 200 && headConfirms(headersOf(entry), response.headers)
}

/** From a page, added headers need a CORS preflight that the server may refuse. The browser's own cache sends its own. */
function needsPreflight({ request }: Context): boolean {
  const origin = globalThis.location?.origin
  return origin !== undefined && origin !== request.origin
}
