import { type Context, HttpHeaders, TRACING_HEADERS } from 'shallot-http'

// Whole words, so that `author` and `keyword` are data.
const SECRET =
  /(^|[^a-z])(o?auth(orization|entication)?|cookie|(api|app|(aws)?access|auth|private|secret|session)?key(id)?|[a-z]*(token|secret|sess(ion)?id)|session|sig(nature)?|pass(word|wd|phrase|code)?|pwd|credentials?|jwt|[cx]srf)([^a-z]|$)/

/** Some of a request's headers, and of its query's `name=value` pairs as they were encoded. */
interface HeadersAndQuery {
  headers: Record<string, string>
  pairs: string[]
}

export function pairsOf(url: string): string[] {
  const { search } = new URL(url)
  return search ? search.slice(1).split('&') : []
}

// Without the `&`, the parser would drop a `?` that starts the name.
export const nameOf = (pair: string): string => new URLSearchParams(`&${pair}`).keys().next().value ?? ''

export function withPairs(url: string, pairs: string[]): string {
  return url.replace(/\?.*/, '') + (pairs.length > 0 ? `?${pairs.join('&')}` : '')
}

/** A stored URL, with those of the `lent` pairs whose names it does not have. */
export function replayUrlOf(stored: string, lent: string[]): URL {
  const own = pairsOf(stored)
  const names = new Set(own.map(nameOf))
  return new URL(withPairs(stored, [...own, ...lent.filter((pair) => !names.has(nameOf(pair)))]))
}

/**
 * Parts a request into what is the write's `own`, which is stored, and what the client and outer layers `lent` it,
 * which a replay gets afresh. `lost` names what the call itself set or removed, and a replay would get neither way.
 */
export function splitRequest(
  ctx: Context,
  keep: readonly string[],
): { own: HeadersAndQuery; lent: HeadersAndQuery; lost: string[] } {
  const { request, options, clientOptions } = ctx
  const named = new HttpHeaders(options.headers)
  const defaultHeaders = new HttpHeaders(clientOptions.headers)
  const defaultQuery = defaultQueryOf(ctx)
  const defaultValues = new Map(entriesOf(clientOptions.query, undefined))
  const isKept = (name: string): boolean => keep.some((kept) => kept.toLowerCase() === name.toLowerCase())

  const isOwnHeader = (name: string, value: string): boolean => {
    if (name === 'idempotency-key' || name === 'content-type' || isKept(name)) return true
    return (
      named.has(name) &&
      !isSecret(name) &&
      options.headers !== clientOptions.headers &&
      defaultHeaders.get(name) !== value
    )
  }
  const query = new URL(request.href).searchParams
  const isDefault = (name: string): boolean =>
    JSON.stringify(query.getAll(name)) === JSON.stringify(defaultQuery.getAll(name)) && defaultQuery.has(name)

  const lost: string[] = []
  const own: HeadersAndQuery = { headers: {}, pairs: [] }
  const lent: HeadersAndQuery = { headers: {}, pairs: [] }
  for (const [name, value] of request.headers) {
    if (!TRACING_HEADERS.includes(name)) (isOwnHeader(name, value) ? own : lent).headers[name] = value
  }
  for (const pair of pairsOf(request.href)) {
    const name = nameOf(pair)
    if (isKept(name) || !(isDefault(name) || isSecret(name))) own.pairs.push(pair)
    else if (isDefault(name)) lent.pairs.push(pair)
    else lost.push(`the query parameter "${name}"`)
  }
  for (const [name, value] of entriesOf(options.query, clientOptions.query)) {
    const isRemoved = value === undefined || value === null || (Array.isArray(value) && value.length === 0)
    if (isRemoved && defaultValues.get(name) != null && !query.has(name)) {
      lost.push(`the absence of the query parameter "${name}"`)
    }
  }
  for (const [given, value] of entriesOf(options.headers, clientOptions.headers)) {
    const name = given.toLowerCase()
    if (value === undefined && defaultHeaders.has(name) && name !== 'content-type') {
      lost.push(`the absence of the header "${name}"`)
    } else if (value !== undefined && name in lent.headers && defaultHeaders.get(name) !== named.get(name)) {
      lost.push(`the header "${name}"`)
    }
  }
  return { own, lent, lost }
}

/** What a call gave for an option, if it gave anything. */
function entriesOf(given: object | undefined, inherited: unknown): [string, unknown][] {
  if (!given || given === inherited) return []
  return Symbol.iterator in given ? [...(given as Iterable<[string, unknown]>)] : Object.entries(given)
}

/** What the client's `query` puts in a URL. */
function defaultQueryOf({ clientOptions: { query, serializeQuery } }: Context): URLSearchParams {
  if (query && serializeQuery) return new URLSearchParams(serializeQuery({ ...query }))
  const textOf = (value: unknown): string =>
    Object.prototype.toString.call(value) === '[object Date]' ? (value as Date).toISOString() : String(value)
  const pairs = entriesOf(query, undefined).flatMap(([name, values]) =>
    [values].flat().flatMap((value) => (value === undefined || value === null ? [] : [[name, textOf(value)]])),
  )
  return new URLSearchParams(pairs)
}

const isSecret = (name: string): boolean => SECRET.test(name.replace(/([a-z])([A-Z])/g, '$1-$2').toLowerCase())
