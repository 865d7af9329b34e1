import { fieldOf } from './server-reason.js'

/** What is wrong with each field, by its dotted path: `{ 'address.zip': ['is required'] }`. */
export type FieldErrors = Record<string, string[]>

const CONTAINERS = ['errors', 'invalid-params', 'invalid_params', 'fieldErrors', 'violations', 'detail', 'details']
const FIELD_NAMES = ['field', 'loc', 'pointer', 'path', 'propertyPath', 'param', 'name', 'source']
const MESSAGE_NAMES = ['message', 'msg', 'detail', 'reason', 'title', 'code']

const firstOf = (data: unknown, names: string[]): unknown => names.map((name) => fieldOf(data, name)).find(Boolean)

/** Reads problem+json, JSON:API, FastAPI's `detail`, a map of field to messages, and a list of `{ field, code }`. */
export function readFieldErrors(data: unknown): FieldErrors {
  const found = new Map<string, string[]>()
  const add = (field: string | undefined, problem: unknown): void => {
    const message = typeof problem === 'string' ? problem : firstOf(problem, MESSAGE_NAMES)
    if (!field || typeof message !== 'string') return
    found.set(field, found.get(field) ?? [])
    found.get(field)?.push(message)
  }
  const source = CONTAINERS.map((name) => fieldOf(data, name)).find((value) => value instanceof Object) ?? data

  if (Array.isArray(source)) {
    for (const item of source) add(pathOf(firstOf(item, FIELD_NAMES)), item)
  } else if (source instanceof Object && !(source instanceof Uint8Array)) {
    for (const [field, problems] of Object.entries(source)) {
      // At the top level, a lone string is the error's own `message` or `title` and not a field's.
      if (Array.isArray(problems) || source !== data) for (const problem of [problems].flat()) add(field, problem)
    }
  }
  return Object.fromEntries(found)
}

function pathOf(place: unknown): string | undefined {
  if (Array.isArray(place)) {
    // FastAPI opens each location with the part of the request that it is in.
    const inPart = place.length > 1 && /^(body|query|path|header|cookie)$/.test(place[0])
    return place.slice(inPart ? 1 : 0).join('.')
  }
  if (typeof place !== 'string') {
    const inner = firstOf(place, ['pointer', 'parameter'])
    return typeof inner === 'string' ? pathOf(inner) : undefined
  }
  if (!/^#?\//.test(place)) return place
  return place
    .replace(/^#?(\/data\/attributes)?\//, '')
    .replace(/\/|~1|~0/g, (mark) => (mark === '/' ? '.' : mark === '~1' ? '/' : '~'))
}
