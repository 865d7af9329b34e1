import type { Context } from 'shallot-http'
import { BoundedMap } from 'shallot-http/kit'

const baseOrigins = new BoundedMap<string, string>(100)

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
  return baseOrigins.obtain(baseUrl, (url) => originOf(url, globalThis.location?.href) ?? '')
}
