import { type Context, InvalidRequestError } from 'shallot-http'
import { within } from 'shallot-http/kit'
import { Replica } from './replica.js'

// In milliseconds, for a function that gives a promise.
const LOOKUP_GAP = 1000
const LONGEST_LOOKUP = 10_000

type Origins = readonly (string | URL)[]
/** A list of origins, or a function that gives the present one. */
export type OriginList = Origins | (() => Origins | PromiseLike<Origins>)

/** The last good list of one option. A replica keeps its record for as long as it is listed. */
export class ReplicaList {
  replicas: readonly Replica[] = []
  /** Why the function's latest answer was not taken. */
  failure: { readonly cause: unknown } | undefined
  readonly #name: 'origins' | 'backups'
  readonly #source: OriginList
  #given: readonly string[] | undefined
  #lookup: Promise<void> | undefined
  #nextLookupAt = -Infinity
  /** The function may use the same client, as when a cluster lists its own members. */
  #isAsking = false

  constructor(name: 'origins' | 'backups', source: OriginList) {
    this.#name = name
    this.#source = source
    if (typeof source !== 'function') this.#take(source)
  }

  /** Asks the function, if there is one. Gives a promise while there is no list but one is on its way. */
  refresh(ctx: Context): Promise<void> | undefined {
    const source = this.#source
    if (typeof source !== 'function' || this.#isAsking) return undefined
    if (!this.#lookup && (!this.#given || performance.now() >= this.#nextLookupAt)) this.#ask(source)
    if (this.failure) ctx.note(`the function for \`${this.#name}\` gave no good list, so any earlier one is kept`)
    return this.#given ? undefined : this.#lookup
  }

  #ask(source: () => unknown): void {
    this.#isAsking = true
    try {
      const given = source()
      if (isThenable(given)) this.#lookup = this.#await(given)
      else this.#take(given)
    } catch (cause) {
      this.failure = { cause }
    }
    this.#isAsking = false
  }

  async #await(answer: PromiseLike<unknown>): Promise<void> {
    const giveUp = (): never => {
      throw new Error(`No answer within ${LONGEST_LOOKUP} ms`)
    }
    try {
      this.#take(await within(LONGEST_LOOKUP, answer, giveUp, { unref: true }))
    } catch (cause) {
      this.failure = { cause }
    }
    this.#lookup = undefined
    this.#nextLookupAt = performance.now() + LOOKUP_GAP
  }

  #take(list: unknown): void {
    const name = this.#name
    if (!Array.isArray(list) || (list.length === 0 && name === 'origins')) {
      throw new InvalidRequestError(
        `balance(): \`${name}\` must be a list of one or more origins, or a function for one`,
      )
    }
    const given = Array.from(list, String)
    const before = this.#given
    if (given.length !== before?.length || given.some((text, at) => text !== before[at])) {
      const origins = new Set(given.map((text, at) => readOrigin(text, `\`${name}\`[${at}]`)))
      const known = new Map(this.replicas.map((replica) => [replica.origin, replica]))
      this.replicas = Array.from(origins, (origin) => known.get(origin) ?? new Replica(origin))
      this.#given = given
    }
    this.failure = undefined
  }
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function'
}

/** The error does not quote the text, which may hold a password. */
function readOrigin(text: string, name: string): string {
  const url = parseUrl(text)
  if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/`) return url.origin
  throw new InvalidRequestError(
    `balance(): ${name} must be an http(s) origin such as 'https://eu.example.com', with no path, query or ` +
      'credentials. A path belongs in `baseUrl`',
  )
}

export function parseUrl(text: string, base?: string): URL | undefined {
  try {
    return new URL(text, base)
  } catch {
    return undefined
  }
}
