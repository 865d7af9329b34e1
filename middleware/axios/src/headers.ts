import type { AxiosBasicCredentials, InternalAxiosRequestConfig } from 'axios'
import { type ClientOptions, HttpHeaders } from 'shallot-http'
import { pageUrl } from './runtime.js'

/** By lower-case name. `undefined` removes the client's header of that name. */
export type CallHeaders = Record<string, string | string[] | undefined>

const DEFAULT_ACCEPT = 'application/json, text/plain, */*'

/** A copy, so that no credential that is added later shows in `error.config`. */
export function toHeaders(config: InternalAxiosRequestConfig, chosen: ClientOptions): CallHeaders {
  const headers: CallHeaders = Object.create(null)
  for (const [name, value] of Object.entries(config.headers)) {
    if (value === false || value === null) headers[name.toLowerCase()] = undefined
    else if (value !== undefined) headers[name.toLowerCase()] = Array.isArray(value) ? value.map(String) : String(value)
  }
  if (headers.accept === DEFAULT_ACCEPT && new HttpHeaders(chosen.headers).has('accept')) delete headers.accept
  return headers
}

export function basic({ username, password }: AxiosBasicCredentials): string {
  const bytes = new TextEncoder().encode(`${username || ''}:${password || ''}`)
  return `Basic ${btoa(String.fromCharCode(...bytes))}`
}

/** Copies the page's XSRF cookie into a header: for the page's own origin, or wherever `withXSRFToken` says. */
export function addXsrfToken(
  headers: CallHeaders,
  config: InternalAxiosRequestConfig,
  url: string,
  baseUrl: ClientOptions['baseUrl'],
): void {
  const { xsrfCookieName, xsrfHeaderName, withXSRFToken } = config
  const page = pageUrl()
  if (!page || typeof document === 'undefined' || !xsrfCookieName || !xsrfHeaderName) return

  const wish = typeof withXSRFToken === 'function' ? withXSRFToken(config) : withXSRFToken
  // A bare path leads to the client's `baseUrl`, which need not be the page's origin.
  const isWanted = wish ?? new URL(url, new URL(baseUrl ?? '', page)).origin === location.origin
  if (isWanted !== true) return
  const cookie = document.cookie.split(/;\s*/).find((pair) => pair.startsWith(`${xsrfCookieName}=`))
  const token = cookie?.slice(xsrfCookieName.length + 1)
  if (token) headers[xsrfHeaderName.toLowerCase()] = decode(token)
}

export function decode(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    // A percent sign that escapes nothing stands for itself.
    return text
  }
}
