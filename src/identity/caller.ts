import type { Fields } from '../message/headers.js'
import { type HttpResponse, isResponse } from '../message/response.js'
import type { Call } from '../pipeline/call.js'
import type { CallContext } from '../pipeline/context.js'
import type { Context, Identity, Middleware } from '../pipeline/types.js'
import { collectIdentity } from './collect.js'
import type { Edit } from './edits.js'
import { headersBeside, keyFor } from './key.js'

/** Who is asking, as of the moment that `identify` was called. */
export interface Caller {
  /**
   * The same for two calls only if one may see the other's responses. It is a SHA-256 hash of the transport, of
   * `ctx.identity()` and of every header outside `TRACING_HEADERS`, `PROTOCOL_HEADERS` and `ignoreHeaders`, so it is
   * safe to store. The method, the URL and the protocol's headers are yours to add. Worked out when first read.
   */
  readonly key: string
  /**
   * Whose the response or error is that `next` gave: as a rule this caller's, and after a token refresh further in, the
   * new token's. `undefined` means that it must be neither stored nor shared: it is synthetic, or a layer without an
   * `identity` made it or changed the request. One warning names that layer.
   */
  ownerOf(outcome: HttpResponse | unknown): Caller | undefined
}

/** The options of `identify`. */
export interface IdentifyOptions {
  /** More headers that say nothing of who is asking, beside `TRACING_HEADERS`. Default: none. */
  ignoreHeaders?: readonly string[]
}

const NO_HEADERS: readonly string[] = []
const warnedOf = new WeakSet<Middleware>()

/**
 * Finds out who is asking, for a middleware that shares responses between calls. Call it before `next`, and await it:
 * it is a promise only if some layer's `identity` is.
 */
export function identify(context: Context, options?: IdentifyOptions): Caller | Promise<Caller> {
  const ctx = context as CallContext
  const { call, request } = ctx
  const asked: Asked = {
    call,
    fields: request.headers.fields,
    lastEdit: request.edits,
    ignoreHeaders: options?.ignoreHeaders ?? NO_HEADERS,
  }
  const parts = collectIdentity(call.identifiers, ctx)
  if (Array.isArray(parts)) return new KnownCaller(asked, parts)
  return ctx.scope.guard(parts.then((settled) => new KnownCaller(asked, settled)))
}

interface Asked {
  readonly call: Call
  readonly fields: Fields
  readonly lastEdit: Edit | undefined
  readonly ignoreHeaders: readonly string[]
}

class KnownCaller implements Caller {
  readonly #asked: Asked
  readonly #parts: readonly Identity[]
  #key: string | undefined

  constructor(asked: Asked, parts: readonly Identity[]) {
    this.#asked = asked
    this.#parts = parts
  }

  get key(): string {
    const { call, fields, ignoreHeaders } = this.#asked
    this.#key ??= keyFor({ call, fields, ignoreHeaders, parts: this.#parts })
    return this.#key
  }

  ownerOf(outcome: unknown): Caller | undefined {
    const { call, lastEdit } = this.#asked
    const isAnswer = isResponse(outcome)
    if (isAnswer && outcome.meta.synthetic) return undefined
    const request = isAnswer ? outcome.request : call.trips.find(({ error }) => error && error === outcome)?.request
    if (request?.callId !== call.id) return undefined

    let parts = this.#parts
    let renewedAt: number[] | undefined
    for (let edit = request.edits; edit !== lastEdit; edit = edit.earlier) {
      if (!edit) return undefined
      const at = call.identifiers.indexOf(edit.layer)
      if (at < 0) {
        const offence = this.#offenceOf(edit)
        if (offence) return warn(edit.layer, offence)
      } else if (edit.renewed && !renewedAt?.includes(at)) {
        renewedAt = [...(renewedAt ?? []), at]
        if (edit.renewed.identity !== parts[at]) parts = parts.with(at, edit.renewed.identity)
      }
    }
    return parts === this.#parts ? this : new KnownCaller(this.#asked, parts)
  }

  /** What an undeclared layer did that could make the response somebody's own. */
  #offenceOf({ change }: Edit): string | undefined {
    if (!change) return 'answered without the transport'
    const { from, to } = change
    if (from.href !== to.href || from.method !== to.method) return 'changed the URL or the method'
    const before = new Map(headersBeside(from.fields, this.#asked.ignoreHeaders))
    const after = new Map(headersBeside(to.fields, this.#asked.ignoreHeaders))
    const changed = [...before.keys(), ...after.keys()].find((name) => before.get(name) !== after.get(name))
    return changed && `changed the header "${changed}"`
  }
}

function warn(layer: Middleware, offence: string): undefined {
  if (warnedOf.has(layer)) return
  warnedOf.add(layer)
  console.warn(
    `shallot-http: the middleware ${layer.name || '(anonymous)'} ${offence} inside a layer that keeps callers apart, ` +
      'such as cache() or dedupe(), so its responses are neither stored nor shared. Add it before them, or give it an ' +
      '`identity(ctx)` property that says who is asking (`() => undefined` if it does the same for everybody), or ' +
      'list the header in `ignoreHeaders`.',
  )
}
