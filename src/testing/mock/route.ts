import { percentDecoded } from '../../errors/field-errors.js'
import { InvalidRequestError } from '../../errors/request.js'

/** Gives the values of a route's placeholders, or `undefined` if the request is not for that route. */
export type Matcher = (method: string, url: URL) => Record<string, string> | undefined

const ROUTE = /^(?:([A-Z-]+) +)?(https?:\/\/[^/?\s]+)?([/*][^?]*)?(?:\?(.*))?$/
const PART = /\{([^{}/]+)\}|(?<=\/):([A-Za-z_]\w*)|[^\w/]/gu

export function matcherFor(route: string): Matcher {
  const [, wantedMethod, origin, path, query] = ROUTE.exec(route) ?? []
  if (!path && !origin) {
    throw new InvalidRequestError(`mockTransport(): "${route}" is not a route. Write one as 'GET /users/:id'`)
  }
  const wantedOrigin = origin && new URL(origin).origin
  const wantedQuery = [...new URLSearchParams(query)]
  const names: string[] = []
  const source = (path ?? '/').replace(PART, (character, braced?: string, named?: string) => {
    const name = braced ?? named
    if (name === undefined) return character === '*' ? '.*' : literal(character)
    names.push(name)
    return '([^/]+)'
  })
  const pattern = new RegExp(`^${source}$`, 'u')

  return (method, url) => {
    if ((wantedMethod && wantedMethod !== method) || (wantedOrigin && wantedOrigin !== url.origin)) return undefined
    if (!wantedQuery.every(([name, value]) => url.searchParams.getAll(name).includes(value))) return undefined
    const values = pattern.exec(url.pathname)?.slice(1)
    return values && Object.fromEntries(names.map((name, at) => [name, percentDecoded(values[at] as string)]))
  }
}

/** Matches a character as it is, or percent-encoded. */
function literal(character: string): string {
  return `(?:\\u{${character.codePointAt(0)?.toString(16)}}|${encodeURIComponent(character).replace(/[^\w%]/, '[$&]')})`
}
