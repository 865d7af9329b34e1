import { InvalidRequestError } from '../errors/request.js'
import { handled, isPromise } from '../message/callbacks.js'
import type { Context, Identity, Middleware } from './types.js'

/** What each layer says of who is asking. A promise only if one of them needs time. */
export function collectIdentity(layers: readonly Middleware[], ctx: Context): Identity[] | Promise<Identity[]> {
  // A later layer may throw before `Promise.all` is there to hear an earlier one reject.
  const parts = layers.map((layer) => handled(layer.identity?.(ctx)))
  return (parts.some(isPromise) ? Promise.all(parts) : parts) as Identity[] | Promise<Identity[]>
}

/**
 * Joins the parts so that no two different lists give the same text. Each goes with its layer's place and name, since
 * tenant 7 is not user 7. Stored keys are made from this text, so it must not change.
 */
export function joinIdentity(layers: readonly Middleware[], parts: readonly Identity[]): string {
  let identity = ''
  parts.forEach((part, at) => {
    if (part === undefined) return
    const name = layers[at]?.name
    const text = textOfIdentity(part, name)
    if (text !== undefined) identity += `${at} ${name} ${text.length} ${text}\n`
  })
  return identity
}

export function textOfIdentity(part: Identity, layerName: string | undefined): string | undefined {
  if (part === undefined || part === null) return undefined
  // Every object would read "[object Object]", and all callers would be one.
  if (typeof part === 'object') throw new InvalidRequestError(`The \`identity\` of ${layerName} must return a string`)
  return String(part)
}
