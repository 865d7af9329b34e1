import { INSPECT } from '../errors/base.js'
import { isSecretHeader, REDACTED, redactUrl } from '../errors/redact.js'
import { InvalidRequestError } from '../errors/request.js'

type HeaderValue = string | number | boolean | readonly string[] | null | undefined

/** Headers as an object, as pairs, or as a standard `Headers`. `undefined` removes a header. */
export type HeadersInput = Record<string, HeaderValue> | Iterable<readonly [string, string] | string[]>

/** Lower-case names and their values in turn. Only `set-cookie` repeats. Never edited, so copies can share one. */
export type Fields = readonly string[]

export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/
const NOT_IN_A_VALUE = /[^\t\x20-\x7e\x80-\xff]/
const NO_FIELDS: Fields = []
// A call looks up some thirty names, always the same ones. This saves checking each and changing its case.
const knownNames = /* @__PURE__ */ new Map<string, string>()

/** The methods of the standard `Headers`, at a fraction of its cost. Printing one hides credentials. */
export class HttpHeaders implements Iterable<[string, string]> {
  #fields = NO_FIELDS
  #spellings: ReadonlyMap<string, string> | undefined

  constructor(init?: HeadersInput) {
    if (init instanceof HttpHeaders) {
      this.#fields = init.#fields
      this.#spellings = init.#spellings
    } else if (init) this.merge(init)
  }

  /** @internal Wraps fields that are known to be valid. */
  static of(fields: Fields): HttpHeaders {
    const headers = new HttpHeaders()
    headers.#fields = fields
    return headers
  }

  /** @internal */
  get fields(): Fields {
    return this.#fields
  }

  /** @internal How names were written, if any was not in lower case. Only the wire sees it. Never edited. */
  get spellings(): ReadonlyMap<string, string> | undefined {
    return this.#spellings
  }

  /** The header's value, with repeats joined by `, `, or `null`. */
  get(name: string): string | null {
    const key = keyOf(name)
    const at = indexOf(this.#fields, key)
    if (at < 0) return null
    return key === 'set-cookie' ? this.getSetCookie().join(', ') : (this.#fields[at + 1] as string)
  }

  /** Whether the header is there. */
  has(name: string): boolean {
    return indexOf(this.#fields, keyOf(name)) >= 0
  }

  /** Each `Set-Cookie` value on its own. */
  getSetCookie(): string[] {
    return this.#fields.filter((_, at, fields) => at % 2 === 1 && fields[at - 1] === 'set-cookie')
  }

  /** Replaces the header. The value is trimmed, and a line break inside it is refused. */
  set(name: string, value: string): void {
    const key = this.#noteName(name)
    const checked = checkValue(key, value)
    this.#fields = [...without(this.#fields, key), key, checked]
  }

  /** Adds a value after those that the header has. */
  append(name: string, value: string): void {
    const key = this.#noteName(name)
    const earlier = key === 'set-cookie' ? null : this.get(key)
    const added = checkValue(key, value)
    this.#fields =
      earlier === null
        ? [...this.#fields, key, added]
        : [...without(this.#fields, key), key, earlier + (key === 'cookie' ? '; ' : ', ') + added]
  }

  /** Removes the header. */
  delete(name: string): void {
    this.#fields = without(this.#fields, keyOf(name))
  }

  /** @internal Lays `input` over these headers. */
  merge(input: HeadersInput): this {
    const arePairs = Symbol.iterator in input
    const pairs = (arePairs ? [...input] : Object.entries(input)) as [string, HeaderValue][]
    if (arePairs && !pairs.every((pair) => Array.isArray(pair) && pair.length === 2)) {
      throw new InvalidRequestError('`headers` must be an object, or a list of [name, value] pairs')
    }
    // Among pairs, a repeated name adds a value. In an object it is another spelling, and the last one wins.
    if (arePairs) for (const [name] of pairs) this.delete(String(name))
    for (const [key, value] of pairs) {
      const name = (input instanceof HttpHeaders && input.#spellings?.get(key)) || key
      if (!arePairs) this.delete(name)
      if (Array.isArray(value)) for (const each of value) this.append(name, each)
      else if (value !== undefined && value !== null) this.append(name, value as string)
    }
    return this
  }

  /** Names and values, sorted by name. */
  entries(): IterableIterator<[string, string]> {
    const fields = this.#fields
    const pairs: [string, string][] = []
    for (let at = 0; at < fields.length; at += 2) pairs.push([fields[at] as string, fields[at + 1] as string])
    return pairs.sort(([a], [b]) => (a < b ? -1 : a > b ? 1 : 0)).values()
  }

  /** Names, sorted. */
  keys(): IterableIterator<string> {
    return Array.from(this, ([name]) => name).values()
  }

  /** Values, sorted by name. */
  values(): IterableIterator<string> {
    return Array.from(this, ([, value]) => value).values()
  }

  /** Calls `visit` for each header, sorted by name. */
  forEach(visit: (value: string, name: string, headers: HttpHeaders) => void, thisArg?: unknown): void {
    for (const [name, value] of this) visit.call(thisArg, value, name, this)
  }

  [Symbol.iterator](): IterableIterator<[string, string]> {
    return this.entries()
  }

  /** The headers for a log: credentials, cookies and the query values of URLs are redacted. */
  toJSON(): Record<string, string> {
    const show = ([name, value]: [string, string]): [string, string] => [
      name,
      isSecretHeader(name) ? REDACTED : /location|referer|link/.test(name) ? redactUrl(value) : value,
    ]
    return Object.fromEntries(Array.from(this, show))
  }

  /** @internal */
  [INSPECT](): object {
    return this.toJSON()
  }

  #noteName(name: string): string {
    const key = checkName(name)
    if (name !== (this.#spellings?.get(key) ?? key)) this.#spellings = new Map(this.#spellings).set(key, name)
    return key
  }
}

function indexOf(fields: Fields, key: string): number {
  for (let at = 0; at < fields.length; at += 2) if (fields[at] === key) return at
  return -1
}

function without(fields: Fields, key: string): Fields {
  return indexOf(fields, key) < 0 ? fields : fields.filter((_, at) => fields[at - (at % 2)] !== key)
}

/** A name in lower case, or `''`, which no header has, if it is not a name. */
function keyOf(name: string): string {
  let key = knownNames.get(name)
  if (key === undefined) {
    key = typeof name === 'string' && TOKEN.test(name) ? name.toLowerCase() : ''
    if (key && knownNames.size < 500) knownNames.set(name, key)
  }
  return key
}

function checkName(name: string): string {
  const key = keyOf(name)
  if (key) return key
  // What follows the first bad character may be a value, pasted in with its name.
  const shown = JSON.stringify(String(name).replace(/([^\w-]).+/s, '$1…'))
  throw new InvalidRequestError(`\`headers\`: ${shown} is not a header name. Use letters, digits and hyphens`)
}

function checkValue(name: string, value: unknown): string {
  if (typeof value === 'object' || typeof value === 'function' || value === undefined) {
    throw new InvalidRequestError(`\`headers\`: the value of "${name}" must be a string`)
  }
  let text = String(value)
  // A token that was read from a file ends in a line break.
  if (text.charCodeAt(0) <= 32 || text.charCodeAt(text.length - 1) <= 32) {
    text = text.replace(/^[\t\n\r ]+|[\t\n\r ]+$/g, '')
  }
  if (NOT_IN_A_VALUE.test(text)) {
    throw new InvalidRequestError(
      `\`headers\`: the value of "${name}" has a line break, a control character or text outside Latin-1. Encode it`,
    )
  }
  return text
}
