import { redactUrl } from '../errors/redact.js'
import { InvalidRequestError } from '../errors/request.js'

/** A `baseUrl`, parsed once. */
export interface Base {
  readonly origin: string
  /** The whole base, as an empty path gives it. */
  readonly href: string
  /** The base without a slash at its end. */
  readonly prefix: string
}

/** Where a request goes. `href` is as the URL parser would write it, with no fragment. */
export interface Target {
  readonly origin: string
  readonly href: string
}

const ABSOLUTE = /^([a-z][a-z\d+.-]*:)?\/\//i
// Text that the URL parser would leave as it is, which saves running it. Dot segments are ruled out apart.
const PLAIN_PATH = /^[\w\-.~!$&()*+,;=:@%/?]*$/
const DOT_SEGMENT = /(^|\/)(\.|%2e)/i

/** The page's address, in a browser. */
const pageUrl = (): string | undefined => globalThis.location?.href

/** Frameworks load a page's modules on the server too, so a page's client may be made there, though not called. */
export const needsPage = (baseUrl: string | URL): boolean => !pageUrl() && /^\/(?!\/)/.test(String(baseUrl))

export function parseBase(baseUrl: string | URL): Base {
  const text = String(baseUrl)
  // In a browser "api.example.com" would be a path on the page's own origin, which nobody means.
  const isBareHost = /^[\w-]+(\.[\w-]+)+(:\d+)?(\/|$)/.test(text)
  const { origin, pathname, search } = parseUrl(text, isBareHost ? undefined : pageUrl(), '`baseUrl`')
  if (search) throw new InvalidRequestError('`baseUrl` cannot have a query. Move it to `query`')
  return { origin, href: origin + pathname, prefix: origin + pathname.replace(/\/+$/, '') }
}

/** Joins `path` to `base`, unless it is an absolute URL. */
export function resolveTarget(base: Base | undefined, path: string): Target {
  let href = path
  if (base && !ABSOLUTE.test(path)) {
    const first = path[0] ?? '?'
    href =
      first === '/' ? base.prefix + path : first === '?' || first === '#' ? base.href + path : `${base.prefix}/${path}`
    if (PLAIN_PATH.test(path) && !DOT_SEGMENT.test(path)) return { origin: base.origin, href }
  }
  const url = parseUrl(href, base?.href ?? pageUrl(), 'Without a `baseUrl`, the URL')
  if (href.includes('#')) url.hash = ''
  return { origin: url.origin, href: url.href }
}

/** Adds a query string after the target's own. */
export function withQuery(target: Target, query: string): Target {
  if (!query) return target
  const { origin, href } = target
  const joined = href + (!href.includes('?') ? '?' : /[?&]$/.test(href) ? '' : '&') + query
  return {
    origin,
    href: PLAIN_PATH.test(query) ? joined : new URL(joined.replaceAll('#', '%23')).href,
  }
}

export function isAllowed(origin: string, allowOrigins: readonly string[] = []): boolean {
  return allowOrigins.some((allowed) => parseUrl(allowed, undefined, 'Each of `allowOrigins`').origin === origin)
}

function parseUrl(text: string, base: string | undefined, subject: string): URL {
  let url: URL | undefined
  try {
    url = new URL(text, base)
  } catch {
    // Reported below. The parser's own error would show the query.
  }
  if (!url || !/^https?:$/.test(url.protocol)) {
    const shown = JSON.stringify(
      redactUrl(text)
        .replace(/^[^/]*@/, '')
        .slice(0, 200),
    )
    const what = ABSOLUTE.test(text) && !subject.startsWith('`') ? 'The URL' : subject
    throw new InvalidRequestError(`${what} must be a valid URL that starts with https:// or http://, not ${shown}`)
  }
  if (url.username || url.password) {
    throw new InvalidRequestError('A URL cannot hold credentials. Use `auth({ username, password })`')
  }
  return url
}
