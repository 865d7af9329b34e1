import type { HttpRequest, HttpResponse } from 'shallot-http'

/** Points a request at `origin`, with the same path and query. */
export function address(request: HttpRequest, origin: string): void {
  const { href } = request
  if (request.origin !== origin) request.url = new URL(origin + href.slice(href.indexOf('/', 'https://'.length)))
}

/** Links and redirects are judged by where a response came from, so a replica's answer names the caller's origin. */
export function readdress(response: HttpResponse, replica: string, home: string): void {
  if (response.url.startsWith(`${replica}/`)) response.url = home + response.url.slice(replica.length)
  if (response.request.origin !== replica) return
  // The transport may have kept the request that it sent.
  response.request = response.request.clone()
  address(response.request, home)
}
