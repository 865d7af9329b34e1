import { digest, type HttpHeaders, PROTOCOL_HEADERS, TRACING_HEADERS } from 'shallot-http'
import { BoundedMap } from 'shallot-http/kit'

const REMEMBERED = 200

/** A hash of each header that tells callers apart, by its name. */
type HeaderHashes = ReadonlyMap<string, string>

/**
 * Who stored the latest responses. A key is a hash, so it takes this to name the header that made a call another
 * caller. It is filled and read only from inside notes, so it stays empty unless somebody listens.
 */
export class RecentCallers {
  readonly #byKey = new BoundedMap<string, { readonly href: string; readonly hashes: HeaderHashes }>(REMEMBERED)
  readonly #ignored: readonly string[]

  constructor(ignoreHeaders: Iterable<string>) {
    this.#ignored = [...PROTOCOL_HEADERS, ...TRACING_HEADERS, ...ignoreHeaders].map((name) => name.toLowerCase())
  }

  remember(key: string, href: string, headers: HttpHeaders): void {
    this.#byKey.set(key, { href, hashes: this.#hashesOf(headers) })
  }

  /** The headers in which the nearest other caller of `href` differs. `held` are the URL's keys, if the store can tell. */
  differing(
    wanted: string,
    href: string,
    headers: HttpHeaders,
    held: readonly string[] | undefined,
  ): string[] | undefined {
    if (this.#byKey.has(callerKeyOf(wanted)) && !held) return undefined
    const own = this.#hashesOf(headers)
    const heldKeys = held && new Set(held.map(callerKeyOf))
    return [...this.#byKey]
      .filter(([key, other]) => other.href === href && heldKeys?.has(key) !== false)
      .map(([, { hashes }]) =>
        [...new Set([...own.keys(), ...hashes.keys()])].filter((name) => own.get(name) !== hashes.get(name)),
      )
      .sort((one, other) => one.length - other.length)[0]
  }

  #hashesOf(headers: HttpHeaders): HeaderHashes {
    return new Map(
      [...headers].filter(([name]) => !this.#ignored.includes(name)).map(([name, value]) => [name, digest(value)]),
    )
  }
}

const callerKeyOf = (key: string): string => key.split('\n', 1)[0] as string
