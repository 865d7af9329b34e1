import { RedirectError } from '../errors/request.js'
import type { HttpRequest } from '../message/request.js'
import type { HttpResponse } from '../message/response.js'
import { DEFAULT_MAX_REDIRECTS } from '../options/defaults.js'
import type { ClientOptions } from '../pipeline/client-options.js'

const REDIRECT_STATUSES: readonly unknown[] = [301, 302, 303, 307, 308]
// A list of what may cross to another origin, since a list of what may not would miss every custom key header.
const HARMLESS =
  /^(accept(-charset|-encoding|-language)?|content-(type|length|encoding|language|range|disposition|md5|digest)|(if-)?range|cache-control|user-agent)$/
// Without these a write would arrive unconditional, or could take effect twice. They say nothing of a GET that follows it.
const CONDITIONS = /^(if-((none-)?match|(un)?modified-since)|(x-)?idempotency-key)$/

export const isRedirectStatus = (status: number | undefined): boolean => REDIRECT_STATUSES.includes(status)

export function isRedirect({ status, headers }: Pick<HttpResponse, 'status' | 'headers'>): boolean {
  return isRedirectStatus(status) && headers.has('location')
}

/** The request that follows a redirect, by the fetch standard's rules. `followed` counts the earlier redirects. */
export function nextHop(
  previous: HttpRequest,
  response: HttpResponse,
  followed: number,
  { redirect, maxRedirects = DEFAULT_MAX_REDIRECTS }: ClientOptions,
): HttpRequest {
  const { status } = response
  const refuse = (reason: string): RedirectError =>
    new RedirectError(`did not follow a ${status} redirect: ${reason}`, { request: previous })
  if (redirect === 'error') throw refuse("`redirect` is 'error'")
  if (followed >= maxRedirects) throw refuse(`more than ${maxRedirects} redirects. Raise \`maxRedirects\``)

  const url = locationOf(response, previous.href)
  if (!url || !/^https?:$/.test(url.protocol)) throw refuse('its location is not an http(s) URL')
  if (url.username || url.password) throw refuse('its location holds credentials')

  const request = previous.clone()
  const { method } = request
  url.hash = ''
  request.url = url
  const becomesGet = status === 303 ? method !== 'GET' && method !== 'HEAD' : status < 303 && method === 'POST'
  if (becomesGet) {
    request.method = 'GET'
    request.body = undefined
  } else if (!request.replayable) {
    throw refuse('the body is a stream that cannot be sent again. Pass a function that makes the stream')
  }

  const crosses = url.origin !== previous.origin
  for (const [name] of request.headers) {
    const mayCross = HARMLESS.test(name) || (!becomesGet && CONDITIONS.test(name))
    if ((crosses && !mayCross) || (becomesGet && name.startsWith('content-'))) request.headers.delete(name)
  }
  return request
}

function locationOf({ headers }: HttpResponse, base: string): URL | undefined {
  // Header bytes arrive as Latin-1, and servers put raw UTF-8 here.
  const location = headers
    .get('location')
    ?.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`)
  try {
    return new URL(location as string, base)
  } catch {
    return undefined
  }
}
