import type { Context } from 'shallot-http'

const REMEMBERED = 100
const baseOrigins = new Map<string, string>()

/** The origin of an http(s) URL, or `undefined` for anything else. */
export function originOf(url: string, base?: string): string | undefined {
  try {
    const { protocol, origin } = new URL(url, base)
    return protocol === 'http:' || protocol === 'https:' ? origin : undefined
  } catch {
    return undefined
  }
}

/** Where credentials go when `origins` is not set. Parsing `baseUrl` for every call would double this layer's cost. */
export function homeOf({ options: { baseUrl }, request }: Context): string {
  if (baseUrl === undefined) return request.origin
  if (typeof baseUrl !== 'string') return baseUrl.origin
  let origin = baseOrigins.get(baseUrl)
  if (origin === undefined) {
    if (baseOrigins.size >= REMEMBERED) baseOrigins.clear()
    origin = originOf(baseUrl, globalThis.location?.href) ?? ''
    baseOrigins.set(baseUrl, origin)
  }
  return origin
}
