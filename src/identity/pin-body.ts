import { isForm, serializeBody } from '../message/body.js'
import { asBytes, NO_BYTES } from '../message/bytes.js'
import type { Context } from '../pipeline/types.js'
import { digestOfParts } from './digest.js'
import { releasedBodyOption } from './released.js'

/** A request's body, as of the moment that `pinBody` was called. */
export interface PinnedBody {
  /** A SHA-256 hash of the bytes and their content type, so it is safe to store. */
  readonly key: string
  /** Whether the body still has that key. If not, its response must be neither stored nor shared. */
  isIntact(): boolean
}

/**
 * Replaces the request's body with a copy that the caller's later edits do not reach, and gives its key. It is for a
 * middleware that shares the responses to `readOnly` POSTs; call it before `identify`. `undefined` means that the body
 * cannot be compared, and nothing may be shared: it is a stream, has a `Blob` in it, or cannot be serialised.
 */
export function pinBody(ctx: Context): PinnedBody | undefined {
  const { request, options } = ctx
  if (!request.replayable || typeof request.body === 'function') return undefined
  const pinned = request.clone()
  let hasUncopied = false
  try {
    pinned.body = copyOf(request.body, () => {
      hasUncopied = true
    })
  } catch {
    // A cycle, which the transport reports by name.
    return undefined
  }
  const key = keyOf(pinned, options)
  if (key === undefined) return undefined
  request.body = pinned.body

  let wasEdited = false
  const isIntact = (): boolean => {
    wasEdited ||= keyOf(pinned, options) !== key
    return !wasEdited
  }
  // The caller can still edit such a part, and may have undone that by the time of the response.
  if (hasUncopied) {
    ctx.onEachHop((_, send) => {
      isIntact()
      return send()
    })
  }
  return { key, isIntact }
}

/** Keeps each value's kind, since layers further in and `stringifyJson` may go by it. */
function copyOf(value: unknown, onUncopied: () => void): unknown {
  if (typeof value !== 'object' || value === null) return value
  const prototype = Object.getPrototypeOf(value)
  if (prototype === Date.prototype) return new Date(value as Date)
  if (prototype === ArrayBuffer.prototype) return (value as ArrayBuffer).slice(0)
  // A Buffer's own `slice` shares its memory.
  if (value instanceof Uint8Array) return Uint8Array.prototype.slice.call(value)
  if (value instanceof URLSearchParams) return new URLSearchParams(value)
  if (isForm(value)) {
    const form = new FormData()
    for (const [name, field] of value) form.append(name, field)
    return form
  }
  if (!('toJSON' in value)) {
    if (Array.isArray(value)) return value.map((member) => copyOf(member, onUncopied))
    if (prototype === null || prototype === Object.prototype) {
      const copy: Record<string, unknown> = { ...value }
      for (const name of Object.keys(copy)) copy[name] = copyOf(copy[name], onUncopied)
      return copy
    }
  }
  onUncopied()
  return value
}

function keyOf(request: Context['request'], options: Context['options']): string | undefined {
  try {
    const { content = NO_BYTES, contentType } = serializeBody({ request, options }) ?? {}
    const fields = isForm(content) ? [...content] : undefined
    if (fields?.some(([, field]) => typeof field !== 'string')) return undefined
    const bytes = asBytes(fields ? JSON.stringify(fields) : content)
    const form = [request.headers.get('content-type') ?? contentType, !!fields, releasedBodyOption(options)]
    return bytes && digestOfParts(JSON.stringify(form), bytes)
  } catch {
    // The transport reports it, unless a layer further in makes something of the body.
    return undefined
  }
}
