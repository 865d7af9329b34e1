import { SearchParams } from './search-params.js'
import { standIn } from './stand-in.js'
import { HttpUrl } from './url.js'

let judged: unknown
let isWhole = false

/** React Native's `URL` joins strings, and its getters throw or guess, by version. An origin check cannot rest on that. */
function hasWholeUrl(): boolean {
  if (judged === globalThis.URL) return isWhole
  judged = globalThis.URL
  try {
    const url = new globalThis.URL('../c?d=+#e', 'HTTP://A:80/b/')
    url.hash = ''
    isWhole = url.href === 'http://a/c?d=+' && url.searchParams.get('d') === ' '
  } catch {
    isWhole = false
  }
  return isWhole
}

/** `instanceof` holds for the runtime's own class, another realm's, and another bundle's stand-in. */
function either(name: 'URL' | 'URLSearchParams', own: typeof HttpUrl | typeof SearchParams): object {
  const isInstance = (value: unknown): boolean =>
    Object(value)[Symbol.toStringTag] === name || (!!globalThis[name] && value instanceof globalThis[name])
  const made = standIn(() => (hasWholeUrl() ? globalThis[name] : own))
  return Object.defineProperty(made, Symbol.hasInstance, { value: isInstance })
}

export const URLSearchParams = either('URLSearchParams', SearchParams)

export const URL = Object.assign(either('URL', HttpUrl), {
  canParse: (url: string, base?: string): boolean => globalThis.URL.canParse(url, base),
  createObjectURL: (blob: Blob): string => globalThis.URL.createObjectURL(blob),
  revokeObjectURL: (url: string): void => globalThis.URL.revokeObjectURL(url),
})
