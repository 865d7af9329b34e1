// OpenTelemetry's conventions for HTTP clients. The names are spelled out, since the package that lists them is large.

import type { Attributes } from '@opentelemetry/api'
import { type Context, type HttpRequest, redactUrl, ShallotError } from 'shallot-http'

export const KNOWN_METHODS = ['CONNECT', 'DELETE', 'GET', 'HEAD', 'OPTIONS', 'PATCH', 'POST', 'PUT', 'QUERY', 'TRACE']

const OTHER = '_OTHER'
const ORIGIN = /^([a-z][a-z\d+.-]*:)?\/\/[^/]*/i
const HTTP_ORIGIN = /^(https?):\/\/([^/@]+?)(?::(\d+))?$/
const PLACEHOLDER = /\{[^{}/]+\}|(^|\/):[A-Za-z_]/
const ERROR_KIND = /^[A-Za-z]{0,50}(Error|Exception)$/

/** One request on the wire. `resends` counts the call's earlier ones. */
export interface HopInfo {
  readonly request: HttpRequest
  readonly url: URL
  readonly template: string | undefined
  readonly resends: number
}

export interface SpanDescription {
  readonly name: string
  /** The method and the server, which every count has. */
  readonly target: Attributes
  /** The attributes with few values, which the histogram can bear. */
  readonly labels: Attributes
  /** Those and the rest, for the span. */
  readonly attributes: Attributes
}

/** The route, if it is a template. A literal path may hold an id, and would make a time series of each. */
export function templateOf({ request, options }: Context): string | undefined {
  if (!options.params) return undefined
  const path = request.route.replace(ORIGIN, '')
  // A client's own `params` come with every call, also those with a literal path.
  return PLACEHOLDER.test(path) ? path : undefined
}

/** Nothing for what is no HTTP origin, as in a call that was refused for its URL. */
export function describeServer(origin: string): Attributes | undefined {
  const [, scheme, host, port] = HTTP_ORIGIN.exec(origin) ?? []
  if (!host) return undefined
  return {
    'server.address': host.replace(/^\[|\]$/g, ''),
    'server.port': Number(port ?? (scheme === 'https' ? 443 : 80)),
  }
}

export function describeTarget({ method, origin }: HttpRequest, knownMethods: readonly string[]): Attributes {
  return { 'http.request.method': knownMethods.includes(method) ? method : OTHER, ...describeServer(origin) }
}

export function describeHop(
  { request, url, template, resends }: HopInfo,
  knownMethods: readonly string[],
): SpanDescription {
  const isKnown = knownMethods.includes(request.method)
  const target = describeTarget(request, knownMethods)
  const labels: Attributes = { ...target, 'url.scheme': url.protocol.slice(0, -1) }
  if (template) labels['url.template'] = template

  const attributes: Attributes = { ...labels, 'url.full': redactUrl(request.href) }
  if (!isKnown) attributes['http.request.method_original'] = request.method
  if (resends > 0) attributes['http.request.resend_count'] = resends

  const verb = isKnown ? request.method : 'HTTP'
  return { name: template ? `${verb} ${template}` : verb, target, labels, attributes }
}

/** For a client, unlike a server, a 4xx is an error too. */
export function describeStatus(status: number): Attributes {
  const attributes: Attributes = { 'http.response.status_code': status }
  if (status >= 400) attributes['error.type'] = String(status)
  return attributes
}

/** No message is read: an error's text may quote a URL, a header or a body. */
export function describeFailure(error: unknown, aborted: boolean): Attributes {
  const { name } = Object(error)
  // A caller that changes its mind is no error. One that runs out of time is, by our timer or `AbortSignal.timeout()`.
  if (aborted) return name === 'TimeoutError' ? { 'error.type': 'ERR_TIMEOUT' } : {}
  if (error instanceof ShallotError) return { 'error.type': error.code }
  return { 'error.type': typeof name === 'string' && ERROR_KIND.test(name) ? name : OTHER }
}
