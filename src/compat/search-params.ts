import { percentDecode, percentEncode } from './percent.js'

type Pair = [string, string]

const encode = (text: string): string => percentEncode(text, /[^\w*.\- ]+/g).replace(/ /g, '+')
const decode = (text: string): string => percentDecode(text.replace(/\+/g, ' '))

function parse(query: string): Pair[] {
  const fields = query.replace(/^\?/, '').split('&').filter(Boolean)
  return fields.map((field) => {
    const [name = '', ...value] = field.split('=')
    return [decode(name), decode(value.join('='))]
  })
}

/** `URLSearchParams`, for a runtime whose own is partial. One that belongs to a URL reads and writes its `search`. */
export class SearchParams {
  readonly #owner: { search: string }

  constructor(init: string | Iterable<Pair> | Record<string, string> = '', owner = { search: '' }) {
    this.#owner = owner
    if (typeof init !== 'string') {
      const pairs = Symbol.iterator in init ? [...(init as Iterable<Pair>)] : Object.entries(init)
      this.#write(pairs)
    } else if (init) this.#write(parse(init))
  }

  get [Symbol.toStringTag](): string {
    return 'URLSearchParams'
  }

  get size(): number {
    return this.#read().length
  }

  append(name: string, value: string): void {
    this.#write([...this.#read(), [name, value]])
  }

  delete(name: string, value?: string): void {
    this.#write(this.#read().filter((pair) => pair[0] !== name || (value !== undefined && pair[1] !== value)))
  }

  get(name: string): string | null {
    return this.getAll(name)[0] ?? null
  }

  getAll(name: string): string[] {
    return this.#read().flatMap(([key, value]) => (key === name ? [value] : []))
  }

  has(name: string, value?: string): boolean {
    return this.getAll(name).some((found) => value === undefined || found === value)
  }

  set(name: string, value: string): void {
    const pairs = this.#read()
    const first = pairs.findIndex(([key]) => key === name)
    const others = pairs.filter(([key]) => key !== name)
    others.splice(first < 0 ? others.length : first, 0, [name, value])
    this.#write(others)
  }

  sort(): void {
    // By name and then by place, since Hermes's sort need not be stable.
    const names = [...new Set(this.keys())].sort()
    this.#write(names.flatMap((name) => this.getAll(name).map((value): Pair => [name, value])))
  }

  forEach(visit: (value: string, name: string, params: this) => void): void {
    for (const [name, value] of this.#read()) visit(value, name, this)
  }

  keys(): Iterable<string> {
    return Array.from(this.#read(), ([name]) => name).values()
  }

  values(): Iterable<string> {
    return Array.from(this.#read(), ([, value]) => value).values()
  }

  entries(): IterableIterator<Pair> {
    return this.#read().values()
  }

  [Symbol.iterator](): IterableIterator<Pair> {
    return this.entries()
  }

  toString(): string {
    return serialize(this.#read())
  }

  #read(): Pair[] {
    return parse(this.#owner.search)
  }

  #write(pairs: Pair[]): void {
    this.#owner.search = serialize(pairs)
  }
}

function serialize(pairs: Pair[]): string {
  return pairs.map(([name, value]) => `${encode(String(name))}=${encode(String(value))}`).join('&')
}
