import { percentEncode } from './percent.js'
import { SearchParams } from './search-params.js'

const DEFAULT_PORTS: Record<string, string> = { 'http:': '80', 'https:': '443' }
const REFERENCE = /^([a-z][a-z\d+.-]*:)?([^?#]*)(\?[^#]*)?(#.*)?$/is
const AUTHORITY = /^\/*(?:([^/:]*)(?::([^/]*))?@)?([^/@]*)(\/.*)?$/s
const HOST = /^([\w.~-]+|\[[\da-f:.]+\])(?::(\d*))?$/i

function invalid(): never {
  throw new TypeError('Invalid URL')
}

function withoutDots(path: string): string {
  const kept: string[] = []
  const segments = path.replace(/^\//, '').split('/')
  segments.forEach((segment, at) => {
    const dots = segment.replace(/%2e/gi, '.')
    if (dots === '..') kept.pop()
    if (dots !== '.' && dots !== '..') kept.push(segment)
    else if (at === segments.length - 1) kept.push('')
  })
  return `/${kept.join('/')}`
}

/** `URL` for `http:` and `https:` with an ASCII host, for a runtime whose own is partial. Anything else is invalid. */
export class HttpUrl {
  username = ''
  password = ''
  #protocol = ''
  #hostname = ''
  #port = ''
  #path = '/'
  // Each with its mark, which `href` keeps even when nothing follows it.
  #query = ''
  #fragment = ''

  constructor(url: unknown, base?: unknown) {
    this.#parse(String(url), base === undefined ? undefined : new HttpUrl(base))
  }

  get [Symbol.toStringTag](): string {
    return 'URL'
  }

  get href(): string {
    const user = this.username + (this.password && `:${this.password}`)
    return `${this.#protocol}//${user && `${user}@`}${this.host}${this.#path}${this.#query}${this.#fragment}`
  }

  set href(href: string) {
    this.#parse(String(href))
  }

  get origin(): string {
    return `${this.#protocol}//${this.host}`
  }

  get protocol(): string {
    return this.#protocol
  }

  set protocol(protocol: string) {
    const wanted = protocol.toLowerCase().replace(/:?$/, ':')
    this.#protocol = wanted in DEFAULT_PORTS ? wanted : invalid()
    this.port = this.#port
  }

  get host(): string {
    return this.#hostname + (this.#port && `:${this.#port}`)
  }

  set host(host: string) {
    const [, hostname = '', port = this.#port] = HOST.exec(host) ?? invalid()
    this.port = port
    this.#hostname = hostname.toLowerCase()
  }

  get hostname(): string {
    return this.#hostname
  }

  set hostname(hostname: string) {
    this.host = `${hostname}:${this.#port}`
  }

  get port(): string {
    return this.#port
  }

  set port(port: string) {
    if (!(Number(port) <= 65_535)) invalid()
    const number = port === '' ? '' : String(Number(port))
    this.#port = number === DEFAULT_PORTS[this.#protocol] ? '' : number
  }

  get pathname(): string {
    return this.#path
  }

  set pathname(path: string) {
    this.#path = withoutDots(percentEncode(path.replace(/\\/g, '/'), /(?:[^!-~]|["#<>?`{}])+/g))
  }

  get search(): string {
    return this.#query.length > 1 ? this.#query : ''
  }

  set search(query: string) {
    this.#query = query && `?${percentEncode(String(query).replace(/^\?/, ''), /(?:[^!-~]|["#<>'])+/g)}`
  }

  get searchParams(): SearchParams {
    return new SearchParams('', this)
  }

  get hash(): string {
    return this.#fragment.length > 1 ? this.#fragment : ''
  }

  set hash(fragment: string) {
    this.#fragment = fragment && `#${percentEncode(fragment.replace(/^#/, ''), /(?:[^!-~]|["<>`])+/g)}`
  }

  toString(): string {
    return this.href
  }

  toJSON(): string {
    return this.href
  }

  #parse(text: string, base?: HttpUrl): void {
    const trimmed = text.replace(/^[^!-\uffff]+|[^!-\uffff]+$|[\t\n\r]/g, '')
    const [, scheme, rest = '', query, fragment = ''] = REFERENCE.exec(trimmed) ?? invalid()
    const reference = rest.replace(/\\/g, '/')
    this.#port = ''
    this.protocol = scheme ?? base?.protocol ?? invalid()
    if (base?.protocol === this.#protocol && !reference.startsWith('//')) {
      const { username, password, host, pathname } = base
      const folder = reference.startsWith('/') ? '' : pathname.slice(0, pathname.lastIndexOf('/') + 1)
      Object.assign(this, { username, password, host, pathname: reference ? folder + reference : pathname })
      this.search = query ?? (reference ? '' : base.#query)
    } else {
      const [, username = '', password = '', host, pathname = '/'] = AUTHORITY.exec(reference) ?? invalid()
      Object.assign(this, { username, password, host, pathname, search: query ?? '' })
    }
    this.hash = fragment
  }
}
