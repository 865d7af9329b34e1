// Whether an answer means that the token is spent.
import type { Context, HttpResponse } from 'shallot-http'

/** What `isExpired` is asked about. */
export interface ExpiryQuestion {
  /** The server's answer. Its `data` is the body if that is JSON, and `undefined` if it is not or is streamed. */
  // biome-ignore lint/suspicious/noExplicitAny: the hook is one line that looks into a body of any shape.
  response: HttpResponse<any>
  /** The call that got it. */
  ctx: Context
}

export type IsExpired = (question: ExpiryQuestion) => boolean | undefined | PromiseLike<boolean | undefined>

/** Where a token source keeps its own `isExpired`. Registered, since it may come from another copy of this package. */
export const IS_EXPIRED = Symbol.for('shallot-http.auth.isExpired')

// The token is good but not enough (RFC 6750, 3.1 and RFC 9470), and so would the next one be.
const NOT_ENOUGH: unknown[] = ['insufficient_scope', 'insufficient_user_authentication']
// Takes each quoted value whole, so that a code inside a description is not read as the error.
const PARAMETER = /([\w-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*))|[\w-]+/g
const REDIRECTS = [301, 302, 303, 307, 308]

export function isExpiredByDefault(response: HttpResponse): boolean {
  if (response.status !== 401) return false
  const codes = [...(response.headers.get('www-authenticate') ?? '').matchAll(PARAMETER)]
    .filter(([, name]) => name?.toLowerCase() === 'error')
    .map(([, , quoted, bare]) => quoted ?? bare)
  if (codes.length === 0) codes.push(Object(jsonOf(response)).error)
  return !codes.every((code) => NOT_ENOUGH.includes(code))
}

/** The body if it is JSON, and otherwise `undefined`. */
export function jsonOf(response: HttpResponse): unknown {
  try {
    return JSON.parse(response.text())
  } catch {
    return undefined
  }
}

/**
 * Has `isExpired` judge the answers to `fork` as they leave the transport, so that a cache on either side of `auth()`
 * finds the spent ones marked `no-store`. Returns the function that gives the verdict on a response.
 */
export function watchExpiry(
  isExpired: IsExpired,
  ctx: Context,
  fork: Context,
): (response: HttpResponse) => Promise<boolean> {
  const verdicts = new WeakMap<HttpResponse, Promise<boolean>>()

  async function ask(response: HttpResponse): Promise<boolean> {
    let isSpent = true
    try {
      const answer = await consult(response, (view) => isExpired({ response: view, ctx }))
      isSpent = Boolean(answer ?? isExpiredByDefault(response))
      return isSpent
    } finally {
      if (isSpent) response.headers.set('cache-control', 'no-store')
    }
  }

  function verdictOn(response: HttpResponse): Promise<boolean> {
    const verdict = verdicts.get(response) ?? ask(response)
    verdicts.set(response, verdict)
    return verdict
  }

  let wasRedirected = false
  fork.onEachHop(async (hop, send) => {
    const response = await send()
    const isFollowed =
      REDIRECTS.includes(response.status) && response.headers.has('location') && ctx.options.redirect !== 'manual'
    const isForeign = wasRedirected && hop.request.origin !== fork.request.origin
    wasRedirected = isFollowed
    // The hook's own failure is for `auth()` to throw. From here it would pass for the trip's, and be retried.
    if (!isFollowed && !isForeign) await verdictOn(response).catch(() => {})
    return response
  })
  return verdictOn
}

/** A hook that cannot read the body (a gateway's HTML, a stream) has no opinion. Its other errors are its own. */
export async function consult(
  response: HttpResponse,
  hook: (view: HttpResponse) => ReturnType<IsExpired>,
): Promise<boolean | undefined> {
  const unreadable: unknown[] = []
  const noting = (read: () => unknown): PropertyDescriptor => ({
    enumerable: true,
    value() {
      try {
        return read()
      } catch (error) {
        unreadable.push(error)
        throw error
      }
    },
  })
  const view = viewOf(response)
  Object.defineProperties(view, { json: noting(view.json.bind(view)), text: noting(view.text.bind(view)) })
  try {
    return await hook(view)
  } catch (error) {
    if (unreadable.includes(error)) return undefined
    throw error
  }
}

/** Layers get no `data`, yet the body is what the hook is most often after. It is parsed only if it is read. */
function viewOf(response: HttpResponse): HttpResponse {
  // A stream cannot be cloned, and the methods need the response itself for its private fields.
  if (response.stream) {
    return new Proxy({} as HttpResponse, {
      get(own, name) {
        const value = Reflect.get(Object.keys(own).includes(name as string) ? own : response, name)
        return typeof value === 'function' && !(name in own) ? value.bind(response) : value
      },
    })
  }
  let data: unknown
  return Object.defineProperty(response.clone(), 'data', { get: () => (data ??= jsonOf(response)) })
}
