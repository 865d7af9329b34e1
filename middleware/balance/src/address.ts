import type { HttpRequest, HttpResponse } from 'shallot-http'
import { parseUrl } from './list.js'

const REDIRECTS = [301, 302, 303, 307, 308]
const URL_HEADERS = ['location', 'content-location', 'link']
const ORIGIN = /^https?:\/\/[^/\\?#>]*/i

/** Points a request at `origin`, with the same path and query. */
export function address(request: HttpRequest, origin: string): void {
  const { href } = request
  if (request.origin !== origin) request.url = new URL(origin + href.slice(href.indexOf('/', 'https://'.length)))
}

/** Links and redirects are judged by where a response came from, so a replica's answer names the caller's origin. */
export function readdress(response: HttpResponse, replica: string, home: string): void {
  if (response.url.startsWith(`${replica}/`)) response.url = home + response.url.slice(replica.length)
  for (const name of URL_HEADERS) {
    const value = response.headers.get(name)
    // In a `Link`, each URL follows a `<`.
    const urls = value?.split('<').map((url) => (originOf(url) === replica ? url.replace(ORIGIN, home) : url))
    if (urls) response.headers.set(name, urls.join('<'))
  }
  if (response.request.origin !== replica) return
  // The transport may have kept the request that it sent.
  response.request = response.request.clone()
  address(response.request, home)
}

/** The origin that a response redirects to, if it names one. */
export function redirectedTo({ status, headers }: HttpResponse): string | undefined {
  return REDIRECTS.includes(status) ? originOf(headers.get('location') ?? '') : undefined
}

/** Points a redirect at `origin`, with the same path and query. */
export function redirect({ headers }: HttpResponse, origin: string): void {
  headers.set('location', String(headers.get('location')).replace(ORIGIN, origin))
}

/** A relative URL has none. */
function originOf(url: string): string | undefined {
  const start = ORIGIN.exec(url)?.[0]
  return start && parseUrl(start)?.origin
}
