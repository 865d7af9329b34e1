import { type HttpResponse, isResponse } from '../message/response.js'
import type { CallContext } from '../pipeline/context.js'
import { collectIdentity, textOfIdentity } from '../pipeline/layer-identity.js'
import type { Context, Identity, Middleware } from '../pipeline/types.js'
import { type Edit, historyOf, Watcher } from './edits.js'
import { headersBeside, keyFor, type Traits } from './key.js'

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
  call.editWatcher ??= new Watcher(request)
  const ignoreHeaders = options?.ignoreHeaders ?? NO_HEADERS
  const state = { call, fields: request.headers.fields, lastEdit: historyOf(request)?.edits, ignoreHeaders }
  const parts = collectIdentity(call.identifiers, ctx)
  if (Array.isArray(parts)) return new KnownCaller(state, parts)
  return ctx.scope.guard(parts.then((settled) => new KnownCaller(state, settled)))
}

/**
 * What each layer says of who is asking, outermost first, without the layers that name nobody. Recognise a caller in a
 * later run by these `identity` values: bundling, minifying or adding a layer leaves them alone, which is not so for
 * `layerName`, `ctx.identity()` or `Caller.key`. They may hold credentials.
 */
export async function identitiesOf(context: Context): Promise<{ identity: string; layerName: string }[]> {
  const ctx = context as CallContext
  const { identifiers } = ctx.call
  const parts = await ctx.scope.guard(Promise.resolve(collectIdentity(identifiers, ctx)))
  return identifiers.flatMap(({ name }, at) => {
    const identity = textOfIdentity(parts[at], name)
    return identity === undefined ? [] : [{ identity, layerName: name }]
  })
}

/** The call and its request, as they were when `identify` was called. */
interface RequestState extends Omit<Traits, 'parts'> {
  readonly lastEdit: Edit | undefined
}

class KnownCaller implements Caller {
  readonly #state: RequestState
  readonly #parts: readonly Identity[]
  #key: string | undefined

  constructor(state: RequestState, parts: readonly Identity[]) {
    this.#state = state
    this.#parts = parts
  }

  get key(): string {
    const { call, fields, ignoreHeaders } = this.#state
    this.#key ??= keyFor({ call, fields, ignoreHeaders, parts: this.#parts })
    return this.#key
  }

  ownerOf(outcome: unknown): Caller | undefined {
    const { call, lastEdit } = this.#state
    const isAnswer = isResponse(outcome)
    if (isAnswer && outcome.meta.synthetic) return undefined
    const request = isAnswer
      ? outcome.request
      : call.record.own.find(({ error }) => error && error === outcome)?.request
    if (request?.record !== call.record) return undefined
    // A request that left before `identify` was called was not watched, and anybody may have changed it.
    const history = historyOf(request)
    if (!history) return undefined

    let parts = this.#parts
    let renewedAt: number[] | undefined
    for (let edit = history.edits; edit !== lastEdit; edit = edit.earlier) {
      if (!edit) return undefined
      const at = call.identifiers.indexOf(edit.layer)
      if (at < 0) {
        const offence = this.#offenceOf(edit)
        if (offence) return warn(edit.layer, offence)
      } else if (edit.renewed && !renewedAt?.includes(at)) {
        renewedAt = [...(renewedAt ?? []), at]
        if (edit.renewed.identity !== parts[at]) parts = Object.assign([...parts], { [at]: edit.renewed.identity })
      }
    }
    return parts === this.#parts ? this : new KnownCaller(this.#state, parts)
  }

  /** What an undeclared layer did that could make the response somebody's own. */
  #offenceOf({ change }: Edit): string | undefined {
    if (!change) return 'answered without the transport'
    const { from, to } = change
    if (from.href !== to.href || from.method !== to.method) return 'changed the URL or the method'
    if (from.content && from.content.body !== to.content?.body) return 'changed the body'
    const before = new Map(headersBeside(from.fields, this.#state.ignoreHeaders))
    const after = new Map(headersBeside(to.fields, this.#state.ignoreHeaders))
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
