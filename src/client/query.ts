import { InvalidRequestError } from '../errors/request.js'
import { type ArrayStyle, memberName } from '../message/object-body.js'
import type { Query } from '../pipeline/client-options.js'
import { encodeText } from './path-params.js'

/** The values of a name that a `URLSearchParams` repeats. They are spelled already, so `arrays` leaves them alone. */
const repeated = new WeakSet<object>()

/** `over` laid on `under`, key by key. */
export function mergeQuery(under: Query | undefined, over: Query | undefined): Record<string, unknown> {
  return { ...asRecord(under), ...asRecord(over) }
}

function asRecord(query: Query | undefined): object | undefined {
  if (!query || !(Symbol.iterator in query)) return query
  if (!('getAll' in query)) return Object.fromEntries(query as Map<string, unknown>)
  const record = Object.create(null)
  for (const [name, value] of query as URLSearchParams) {
    record[name] = name in record ? [record[name], value].flat() : value
    if (Array.isArray(record[name])) repeated.add(record[name])
  }
  return record
}

export function serializeQuery(query: Record<string, unknown>, arrays: ArrayStyle | undefined): string {
  let text = ''
  for (const name of Object.keys(query)) {
    const value = query[name]
    const isList = Array.isArray(value)
    const style = isList && !repeated.has(value) ? arrays : 'repeat'
    const option = `query.${name}`
    const start = text.length
    for (const [at, item] of (isList ? value : [value]).entries()) {
      if (item === undefined || item === null) continue
      const joins = style === 'comma' && text.length > start
      text += joins ? ',' : `${text && '&'}${encodeText(memberName(name, at, style), 'query')}=`
      text += encodeText(textOf(item, option), option)
    }
  }
  return text
}

function textOf(value: unknown, option: string): string {
  if (typeof value !== 'object' && typeof value !== 'function') return String(value)
  if (value instanceof URL) return value.href
  // By tag, which holds for another realm's too. An invalid Date has no JSON.
  const date = Object.prototype.toString.call(value) === '[object Date]' && Date.prototype.toJSON.call(value)
  if (date) return date
  const reason = `\`${option}\` must be a string, number, boolean, valid Date, or an array of them`
  throw new InvalidRequestError(`${reason}. For nested values, set \`serializeQuery\``)
}
