import type { Fields } from '../message/headers.js'
import type { HttpRequest } from '../message/request.js'
import type { HttpResponse } from '../message/response.js'
import type { CallContext, HopLayer } from '../pipeline/context.js'
import type { Identity, Middleware } from '../pipeline/types.js'
import { isPromise } from './collect.js'

/** The parts of a request that say what is asked for, and by whom. */
export interface Snapshot {
  readonly method: string
  readonly href: string
  readonly fields: Fields
}

/** One layer's mark on a request: it changed it, or answered it. `Caller.ownerOf` reads these. */
export interface Edit {
  readonly earlier: Edit | undefined
  readonly layer: Middleware
  /** The request on either side of the layer. Absent when the layer answered by itself. */
  readonly change?: { readonly from: Snapshot; readonly to: Snapshot }
  /** Who the layer asked as on a re-send, which after a token refresh is not who it first named. */
  readonly renewed?: { readonly identity: Identity }
}

function snapshotOf({ method, href, headers }: HttpRequest): Snapshot {
  return { method, href, fields: headers.fields }
}

export function noteEdits(editor: HopLayer, ctx: CallContext, from: Snapshot): void {
  const { request } = ctx
  const layer = editor.owner ?? editor
  const renewed = ctx.attempts > 0 && !editor.owner ? renewedIdentity(layer, ctx) : undefined
  request.edits = { earlier: request.edits, layer, change: { from, to: snapshotOf(request) }, renewed }
}

export function noteAnswer(author: HopLayer, request: HttpRequest): void {
  request.edits = { earlier: request.edits, layer: author.owner ?? author }
}

/** Whether a layer made this response, and not a transport. */
export function isLayerMade({ request: { edits } }: HttpResponse): boolean {
  return edits !== undefined && edits.change === undefined
}

function renewedIdentity(layer: Middleware, ctx: CallContext): Edit['renewed'] {
  if (!layer.identity) return undefined
  const identity = layer.identity(ctx)
  if (!isPromise(identity)) return { identity }
  // A late answer would say who is asking by then, not who sent this request.
  identity.then(undefined, () => {})
  return undefined
}
