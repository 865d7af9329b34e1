// Notes which layer changed or answered a request, so that `Caller.ownerOf` can tell whose a response is.
import { ignore, isPromise } from '../message/callbacks.js'
import type { Fields } from '../message/headers.js'
import type { HttpRequest } from '../message/request.js'
import type { EditWatcher } from '../pipeline/call.js'
import type { CallContext, HopLayer } from '../pipeline/context.js'
import type { Identity, Middleware } from '../pipeline/types.js'

/** The parts of a request that say what is asked for, and by whom. */
interface Snapshot {
  readonly method: string
  readonly href: string
  readonly fields: Fields
  /** The body is watched only where it says what is asked for. */
  readonly content: { readonly body: unknown } | undefined
}

/** One layer's mark on a request: it changed it, or answered it. */
export interface Edit {
  readonly earlier: Edit | undefined
  readonly layer: Middleware
  /** The request on either side of the layer. Absent when the layer answered by itself. */
  readonly change?: { readonly from: Snapshot; readonly to: Snapshot }
  /** Who the layer asked as on a re-send, which after a token refresh is not who it first named. */
  readonly renewed?: { readonly identity: Identity }
}

/** A request as the last layer passed it on, and the edits that led there, latest first. Forks share it. */
class History {
  readonly seen: Snapshot
  readonly edits: Edit | undefined

  constructor(seen: Snapshot, edits: Edit | undefined) {
    this.seen = seen
    this.edits = edits
  }
}

/** Absent for a request that left before `identify` was called. Another copy of the package may have made it. */
export const historyOf = ({ history }: HttpRequest): History | undefined => history as History | undefined

export class Watcher implements EditWatcher {
  readonly #start: History

  constructor(request: HttpRequest) {
    this.#start = new History(snapshotOf(request), undefined)
  }

  passed(editor: HopLayer, ctx: CallContext): void {
    const { request } = ctx
    const history = historyOf(request) ?? this.#start
    request.history = history
    const from = history.seen
    // Header lists are never edited, so comparing two references tells whether any header changed.
    const hasSameHead =
      request.headers.fields === from.fields && request.href === from.href && request.method === from.method
    if (hasSameHead && (!from.content || from.content.body === request.body)) return
    const layer = editor.owner ?? editor
    const renewed = ctx.attempts > 0 && !editor.owner ? renewedIdentity(layer, ctx) : undefined
    const to = snapshotOf(request)
    request.history = new History(to, { earlier: history.edits, layer, change: { from, to }, renewed })
  }

  answered(author: HopLayer, request: HttpRequest): void {
    const history = historyOf(request)
    request.history = history && new History(history.seen, { earlier: history.edits, layer: author.owner ?? author })
  }

  redirected(from: HttpRequest, to: HttpRequest): void {
    const history = historyOf(from)
    to.history = history && new History(snapshotOf(to), history.edits)
  }
}

function snapshotOf({ method, href, headers, readOnly, body }: HttpRequest): Snapshot {
  return { method, href, fields: headers.fields, content: method === 'POST' && readOnly ? { body } : undefined }
}

function renewedIdentity(layer: Middleware, ctx: CallContext): Edit['renewed'] {
  if (!layer.identity) return undefined
  const identity = layer.identity(ctx)
  if (!isPromise(identity)) return { identity }
  // A late answer would say who is asking by then, not who sent this request.
  identity.then(undefined, ignore)
  return undefined
}
