import { fieldOf } from './server-reason.js'

/** How deeply nested a field may be for its error to be found. */
const DEEPEST_FIELD = 8

/** What is wrong with each field, by its dotted path: `{ 'address.zip': ['is required'] }`. */
export type FieldErrors = Record<string, string[]>

/** Where a body keeps its problems, as a list or as a map by field. */
const CONTAINERS = [
  'errors',
  'invalid-params',
  'invalid_params',
  'invalidParams',
  'fieldErrors',
  'violations',
  'detail',
  'details',
  'issues',
  'error',
]
const FIELD_NAMES = ['field', 'loc', 'pointer', 'path', 'propertyPath', 'param', 'name', 'source']
const MESSAGE_NAMES = ['message', 'msg', 'detail', 'reason', 'title', 'code']
/** Names that are about the whole request or the report itself, where a field's name might be. */
const NOT_A_FIELD = /^(_?errors?|(form|field)Errors|detail|issues|messages|problems|stack|trace)$/

export type Problem = [field: string | undefined, message: unknown]

const isText = (value: unknown): value is string => typeof value === 'string' && value !== ''
const isMap = (value: unknown): value is object =>
  !!value && typeof value === 'object' && !Array.isArray(value) && !ArrayBuffer.isView(value)
const messageOf = (problem: unknown): unknown =>
  [problem, ...MESSAGE_NAMES.map((name) => fieldOf(problem, name))].find(isText)

/** Reads problem+json, JSON:API, Zod, FastAPI, a map of field to messages, and a list of `{ field, code }`. */
export function readFieldErrors(data: unknown): FieldErrors {
  return byField(problemsIn(data, '', 0))
}

export function byField(problems: Problem[]): FieldErrors {
  const found = new Map<string, string[]>()
  for (const [field, message] of problems) {
    if (!field || !isText(message)) continue
    found.set(field, found.get(field) ?? [])
    found.get(field)?.push(message)
  }
  return Object.fromEntries(found)
}

/** The problems in the first container that has any, or else in `source` itself, which was found under `container`. */
function problemsIn(source: unknown, container: string, depth: number): Problem[] {
  if (Array.isArray(source)) {
    return source.map((item): Problem => [placeOf(item, container), messageOf(item)]).filter(isWhole)
  }
  if (!isMap(source) || depth > 2) return []
  if (fieldOf(source, 'name') === 'ZodError') return problemsIn(issuesOf(source), 'issues', depth + 1)
  const isSummary = isText(fieldOf(source, 'message')) || isText(fieldOf(source, 'reason'))
  // Only these hold nothing but fields. Elsewhere a lone string may be the error's own `message`, or its id.
  const isByField = !/^(|error|detail|issues)$/.test(container) && !(container === 'details' && isSummary)
  for (const name of isByField ? ['fieldErrors'] : CONTAINERS) {
    const problems = problemsIn(fieldOf(source, name), name, depth + 1)
    if (problems.length > 0) return problems
  }
  if (isByField) {
    return entriesOf(source, [], false).filter(([field]) => !/^formErrors$|(^|\.)_errors$/.test(field ?? ''))
  }
  // The lists in an error object, such as its `path`, are about that error. So is NestJS's `message` beside `error`.
  if (container === 'error' && messageOf(source)) return []
  return entriesOf(source, [], true).filter(([field]) => field !== 'message' || !isText(fieldOf(source, 'error')))
}

/** As JSON, an error of Zod 4 has its issues only as the text of its `message`. */
function issuesOf(zodError: object): unknown {
  try {
    return fieldOf(zodError, 'issues') ?? JSON.parse(String(fieldOf(zodError, 'message')))
  } catch {
    return undefined
  }
}

function isWhole([field, message]: Problem): boolean {
  return isText(field) && isText(message)
}

/** Text, or `{ message, code }`. Other text or a list in the object may name its field in a way that we do not know. */
function isBareMessage(item: unknown): boolean {
  const mayNameField = ([name, value]: [string, unknown]): boolean =>
    (isText(value) || Array.isArray(value)) && !MESSAGE_NAMES.includes(name) && !/^(type|rule)$/.test(name)
  return !isMap(item) || !Object.entries(item).some(mayNameField)
}

/** Walks a map. With `isMixed`, other members may stand among the fields, so only a list of bare messages counts. */
function entriesOf(map: unknown, parents: string[], isMixed: boolean): Problem[] {
  if (!isMap(map) || parents.length > DEEPEST_FIELD) return []
  return Object.entries(map).flatMap(([key, value]): Problem[] => {
    const path = [...parents, key]
    if (isMixed && NOT_A_FIELD.test(key)) return []
    if (!Array.isArray(value)) {
      if (!messageOf(value)) return entriesOf(value, path, isMixed)
      return isMixed ? [] : [[path.join('.'), messageOf(value)]]
    }
    return value.flatMap((item, index): Problem[] => {
      // Django REST gives a list of records a map for each one.
      const isRecord = isMap(item) && Object.values(item).every((inner) => typeof inner === 'object')
      if (isRecord) return entriesOf(item, [...path, String(index)], isMixed)
      return messageOf(item) && (!isMixed || isBareMessage(item)) ? [[path.join('.'), messageOf(item)]] : []
    })
  })
}

/** The field that an item of a list is about. */
function placeOf(item: unknown, container: string): string | undefined {
  const name = FIELD_NAMES.find((name) => fieldOf(item, name))
  const place = name && fieldOf(item, name)
  if (isText(place)) return name === 'name' && /(Error|Exception)$/.test(place) ? undefined : dotted(place)
  if (!Array.isArray(place)) {
    const inner = fieldOf(place, 'pointer') || fieldOf(place, 'parameter')
    return isText(inner) ? dotted(inner) : undefined
  }
  // A Standard Schema may write a step as `{ key }`.
  const steps = place.map((step) => fieldOf(step, 'key') ?? step)
  if (steps.some((step) => typeof step === 'object')) return undefined
  // FastAPI opens each location with the part of the request that it is in. An issue's path has only fields.
  const inPart = container !== 'issues' && steps.length > 1 && /^(body|query|path|header|cookie)$/.test(steps[0])
  return steps.slice(inPart ? 1 : 0).join('.')
}

/** A JSON pointer as a dotted path. Any other text stays as it is. */
function dotted(place: string): string {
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
