import {
  type Caller,
  type Context,
  DATA_VERSION,
  HttpHeaders,
  type PinnedBody,
  PROTOCOL_HEADERS,
  shapingOptionsOf,
  TRACING_HEADERS,
} from 'shallot-http'

const CALLER = 'its credentials or transport'

/** Identifies a request and its caller. Two calls may share a flight if their `href` and `value` are equal. */
export class RequestKey {
  readonly href: string
  readonly #caller: Caller
  readonly #body: PinnedBody | undefined
  readonly #method: string
  readonly #headers: HttpHeaders
  readonly #ctx: Context
  readonly #dataVersion: unknown
  #value: string | undefined

  constructor(ctx: Context, caller: Caller, body: PinnedBody | undefined) {
    const { request, state } = ctx
    this.href = request.href
    this.#caller = caller
    this.#body = body
    this.#method = request.method
    this.#headers = new HttpHeaders(request.headers)
    this.#ctx = ctx
    this.#dataVersion = state[DATA_VERSION]
  }

  /** Whether this response or error answers the request that the key stands for. */
  isAnsweredBy(outcome: unknown): boolean {
    return this.#caller.ownerOf(outcome) !== undefined && this.#body?.isIntact() !== false
  }

  /** Worked out only when two calls to one URL overlap, which most never do. */
  get value(): string {
    this.#value ??= JSON.stringify([...this.#parts()])
    return this.#value
  }

  /** Names what keeps this key apart from `other`, and gives no value. */
  differenceFrom(other: RequestKey, ignoreHeaders: readonly string[]): string {
    const [ours, theirs] = [this.#parts(), other.#parts()]
    const part = [...ours.keys(), ...theirs.keys()].find((name) => ours.get(name) !== theirs.get(name)) ?? 'an option'
    if (part !== CALLER) return part
    // The caller's key is a hash, of the headers among other things.
    const ignored = [...TRACING_HEADERS, ...ignoreHeaders.map((name) => name.toLowerCase())]
    const [header] =
      [...this.#headers, ...other.#headers].find(
        ([name]) => !ignored.includes(name) && this.#headers.get(name) !== other.#headers.get(name),
      ) ?? []
    return header ? `the header ${header}` : CALLER
  }

  /** Each name is worded for a note. */
  #parts(): Map<string, unknown> {
    const parts = new Map<string, unknown>()
    parts.set('its method', this.#method).set(CALLER, this.#caller.key).set('its body', this.#body?.key)
    for (const name of PROTOCOL_HEADERS) parts.set(`the header ${name}`, this.#headers.get(name))
    for (const [name, text] of shapingOptionsOf(this.#ctx)) parts.set(`the option \`${name}\``, text)
    parts.set('the option `fetchOptions.cache`', this.#ctx.options.fetchOptions?.cache)
    return parts.set("what the cache's store had invalidated", this.#dataVersion)
  }
}
