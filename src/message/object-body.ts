// What a plain object becomes when it is not written as JSON, and what JSON would lose of it.
import { asBytes } from './bytes.js'
import { handled } from './callbacks.js'

type Members = Record<string | symbol, unknown>

/** Whether `value` is a Node stream of any age. Data may have `pipe` too, but then it lacks `on` or has a `toJSON`. */
export const isPiped = (value: unknown): boolean =>
  !!(Object(value).pipe?.call && Object(value).on) && !Object(value).toJSON

/** The kind of the first value in `value` that JSON cannot hold: a `Blob`, a stream, a `Map`. `name` is its key. */
export function lostInJson(value: unknown, name: string | number): string | undefined {
  const given = value as { toJSON?: (key: string) => unknown } | undefined
  const object = (given?.toJSON?.call ? given.toJSON(`${name}`) : given) as Members | null
  if (typeof object !== 'object' || !object) return undefined
  if (isPiped(object)) return 'stream'
  let kind = (object[Symbol.toStringTag] ?? (object[Symbol.asyncIterator] && 'stream')) as string | undefined
  // These loops take half the time of one over `Object.values`.
  if (Array.isArray(object)) {
    for (let at = 0; at < object.length && !kind; at++) kind = lostInJson(object[at], at)
    return kind
  }
  for (const key in object) {
    if (!Object.hasOwn(object, key)) continue
    // An object with data of its own is written, whatever its class is called.
    kind = lostInJson(object[key], key)
    if (kind) break
  }
  return kind
}

/** How a list is written in a query or a form. */
export type ArrayStyle = 'repeat' | 'brackets' | 'indices' | 'comma'

/** The name under which a list's member is written. */
export function memberName(list: string, at: number | string, style: ArrayStyle | undefined): string {
  if (style !== 'brackets' && style !== 'indices') return list
  return `${list.replace(/\[]$/, '')}[${style === 'indices' ? at : ''}]`
}

/**
 * Adds `given` to a form as a query would have it, with nested names in brackets: `user[name]`, `items[0][id]`. Throws
 * on a value that the form cannot hold.
 */
export function addFields(form: FormData | URLSearchParams, given: unknown, style?: ArrayStyle): void {
  function add(name: string, value: unknown): void {
    if (value === undefined || value === null) return
    if (name && (isText(value) || (isFile(value) && !('sort' in form)))) {
      form.append(name, value as string)
      return
    }
    const isList = Array.isArray(value)
    if (kindOf(value) || typeof value !== 'object' || (isList && !name)) throw new TypeError(name)
    const members = Object.entries(value)
      .map(([key, member]) => [key, asField(member)] as const)
      .filter(([, member]) => member !== undefined && member !== null)
    if (isList && style === 'comma' && members.length > 0 && members.every(([, member]) => isText(member))) {
      form.append(name, members.map(([, member]) => member).join())
      return
    }
    for (const [key, member] of members) {
      // Only an index tells which fields belong to one object.
      const isFlat = isList && (isText(member) || isFile(member))
      add(isFlat ? memberName(name, key, style) : name ? `${name}[${key}]` : key, member)
    }
  }
  add('', asField(given))
}

function asField(given: unknown): unknown {
  const bytes = typeof given === 'object' && given && asBytes(given)
  return bytes ? new Blob([bytes as BlobPart]) : (handled(Object(given).toJSON?.()) ?? given)
}

const kindOf = (value: unknown): unknown => Object(value)[Symbol.toStringTag] ?? isPiped(value)
const isText = (value: unknown): boolean => Object(value) !== value
const isFile = (value: unknown): boolean => /Blob|File/.test(`${kindOf(value)}`)
