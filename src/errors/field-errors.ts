import { fieldOf } from './server-reason.js'

/** How deeply nested a field may be for its error to be found. */
const DEEPEST_FIELD = 8

/** What is wrong with each field, by its dotted path: `{ 'address.zip': ['is required'] }`. */
export type FieldErrors = Record<string, string[]>

const CONTAINERS = [
  'errors',
  'invalid-params',
  'invalid_params',
  'invalidParams',
  'fieldErrors',
  'violations',
  'detail',
  'details',
]
const FIELD_NAMES = ['field', 'loc', 'pointer', 'path', 'propertyPath', 'param', 'name', 'source']
const MESSAGE_NAMES = ['message', 'msg', 'detail', 'reason', 'title', 'code']

type Problem = [field: string | undefined, message: unknown]

const firstOf = (data: unknown, names: string[]): unknown => names.map((name) => fieldOf(data, name)).find(Boolean)
const messageOf = (problem: unknown): unknown =>
  [problem, ...MESSAGE_NAMES.map((name) => fieldOf(problem, name))].find((text) => text && typeof text === 'string')

/** Reads problem+json, JSON:API, FastAPI's `detail`, a map of field to messages, and a list of `{ field, code }`. */
export function readFieldErrors(data: unknown): FieldErrors {
  const found = new Map<string, string[]>()
  for (const name of [...CONTAINERS, undefined]) {
    const source = name ? fieldOf(data, name) : data
    const problems = Array.isArray(source)
      ? source.map((item): Problem => [pathOf(firstOf(item, FIELD_NAMES)), messageOf(item)])
      : problemsIn(source, !name || name === 'detail', [])
    for (const [field, message] of problems) {
      // A bare list under `errors` or `detail` is about the whole request.
      if (!field || typeof message !== 'string' || (!name && /^(errors|detail)$/.test(field))) continue
      found.set(field, found.get(field) ?? [])
      found.get(field)?.push(message)
    }
    if (found.size > 0) break
  }
  return Object.fromEntries(found)
}

/** Walks a map. `listsOnly` is for places where a lone string is the error's own `message` and not a field's. */
function problemsIn(map: unknown, listsOnly: boolean, parents: string[]): Problem[] {
  if (!map || typeof map !== 'object' || map instanceof Uint8Array || parents.length > DEEPEST_FIELD) return []
  return Object.entries(map).flatMap(([key, value]) => {
    const path = [...parents, key]
    const isList = Array.isArray(value)
    if (!isList && !messageOf(value)) return problemsIn(value, listsOnly, path)
    return isList || !listsOnly ? [value].flat().map((item): Problem => [path.join('.'), messageOf(item)]) : []
  })
}

function pathOf(place: unknown): string | undefined {
  if (Array.isArray(place)) {
    // Making text of `{ "toString": 1 }` throws.
    if (place.some((step) => typeof step === 'object')) return undefined
    // FastAPI opens each location with the part of the request that it is in.
    const inPart = place.length > 1 && /^(body|query|path|header|cookie)$/.test(place[0])
    return place.slice(inPart ? 1 : 0).join('.')
  }
  if (typeof place !== 'string') {
    const inner = firstOf(place, ['pointer', 'parameter'])
    return typeof inner === 'string' ? pathOf(inner) : undefined
  }
  if (!/^#?\//.test(place)) return place
  return (place[0] === '#' ? percentDecoded(place) : place)
    .replace(/^#?(\/data\/attributes)?\//, '')
    .replace(/\/|~1|~0/g, (mark) => (mark === '/' ? '.' : mark === '~1' ? '/' : '~'))
}

/** Text that cannot be decoded stays as it is. */
export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    // Many servers do not encode a `%` in a field's name.
    return text
  }
}
