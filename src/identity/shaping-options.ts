import type { CallContext } from '../pipeline/context.js'
import type { Context } from '../pipeline/types.js'

/** The core's options that are in the request or the caller's key by now, or are applied to each caller's copy. */
const PER_CALLER =
  /^(baseUrl|allowOrigins|params|query|serializeQuery|arrays|headers|method|body|stringifyJson|readOnly|transport|fetchOptions|responseType|charset|parseJson|schema|fieldErrors|throwHttpErrors|timeout|signal|onUploadProgress|onError)$/

const serials = new WeakMap<object, number>()
let lastSerial = 0

/**
 * The options that two calls must agree on to share one request, by name, each as text that is equal only for equal
 * values in this process. Any layer's option counts, unless that layer lists it in `perCallerOptions`. The text may hold
 * secrets.
 */
export function shapingOptionsOf(ctx: Context): [string, string][] {
  const { layers } = (ctx as CallContext).call
  return sortedEntries(ctx.options)
    .filter(([name]) => !PER_CALLER.test(name) && !layers.some((layer) => layer.perCallerOptions?.includes(name)))
    .map(([name, value]) => [name, textOf(value, [])])
}

/** Plain data counts by its content, since each call writes its own literal. Any other object equals only itself. */
function textOf(value: unknown, parents: readonly object[]): string {
  // Not every engine lets a symbol into a WeakMap, so it is taken to equal nothing.
  if (typeof value === 'symbol') return `symbol ${++lastSerial}`
  if (value === null || (typeof value !== 'object' && typeof value !== 'function')) return `${typeof value} ${value}`
  const isPlain = [Object.prototype, Array.prototype, null].includes(Object.getPrototypeOf(value))
  if (isPlain && !parents.includes(value)) {
    const members = sortedEntries(value).map(([name, member]) => [name, textOf(member, [...parents, value])])
    return JSON.stringify([Array.isArray(value), members])
  }
  if (!serials.has(value)) serials.set(value, ++lastSerial)
  return `reference ${serials.get(value)}`
}

const sortedEntries = (object: object): [string, unknown][] =>
  Object.entries(object).sort(([one], [other]) => (one < other ? -1 : 1))
