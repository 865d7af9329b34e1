/** The field name that stands for the body itself. */
const BODY = '$'
// A `toJSON` that makes new objects for ever is no cycle, and would fill the memory.
const DEEPEST = 1_000_000

/** What a copy is to differ in. */
export interface ReshapeRules {
  rename(key: string): string
  /** The fields whose own keys are data. */
  readonly keepKeys: ReadonlySet<string>
  /** Replaces a string. `field` is the nearest key above it that is not data. */
  revive?(text: string, field: string): unknown
}

/** Why a value cannot be copied. The message finishes the sentence "The body ...". */
export class ShapeError extends Error {}

type Container = Record<string, unknown>

/** An object or array that is being copied. */
interface Frame {
  /** The value as it was found, before any `toJSON`. */
  readonly found: object
  readonly source: Container
  readonly copy: Container
  /** Absent for an array. */
  readonly keys: string[] | undefined
  readonly field: string
  readonly isMap: boolean
  at: number
}

/** Copies plain objects and arrays by `rules`. It keeps its own stack, since deep input would overflow the engine's. */
export function reshape(body: unknown, rules: ReshapeRules): unknown {
  const stack: Frame[] = []
  const ancestors = new Set<object>()

  function enter(found: unknown, key: string | number, field: string, isMap: boolean): unknown {
    if (typeof found === 'string') return rules.revive ? rules.revive(found, field) : found
    if (typeof found !== 'object' || found === null) return found
    const source = containerOf(found, key)
    if (!source) return found
    if (ancestors.has(found)) throw new ShapeError(`has a cycle at ${quote(field)}, which JSON cannot hold`)
    if (stack.length >= DEEPEST) throw new ShapeError(`is nested more than ${DEEPEST} deep`)
    const keys = Array.isArray(source) ? undefined : Object.keys(source)
    const copy = (keys ? {} : []) as Container
    ancestors.add(found)
    stack.push({ found, source, copy, keys, field, isMap, at: 0 })
    return copy
  }

  function copyField({ source, copy, keys, field, isMap }: Frame, key: string): void {
    const value = source[key]
    // JSON has neither, so they collide with nothing.
    if (value === undefined || typeof value === 'function') return
    const name = isMap ? key : rules.rename(key)
    if (Object.hasOwn(copy, name)) {
      const other = keys?.find((each) => rules.rename(each) === name) as string
      const clash = `has the keys ${quote(other)} and ${quote(key)}, which would both become ${quote(name)}`
      throw new ShapeError(`${clash}. If they are data, list ${quote(field)} in \`keepKeys\``)
    }
    const child = isMap ? enter(value, key, field, false) : enter(value, key, key, rules.keepKeys.has(key))
    // Assigning to `__proto__` would set the prototype, and to `constructor` throws where Object.prototype is frozen.
    if (name in copy) Object.defineProperty(copy, name, { value: child, ...ORDINARY })
    else copy[name] = child
  }

  const result = enter(body, '', BODY, rules.keepKeys.has(BODY))
  for (let frame = stack.at(-1); frame; frame = stack.at(-1)) {
    const { source, keys } = frame
    const at = frame.at++
    if (at >= ((keys ?? source).length as number)) {
      ancestors.delete(frame.found)
      stack.pop()
    } else if (keys) copyField(frame, keys[at] as string)
    else frame.copy[at] = enter(source[at], at, frame.field, frame.isMap)
  }
  return result
}

/** Renames the keys in a path such as `line_items[0].unit_price`, as `reshape` would in the body that it points into. */
export function renamePath(path: string, { rename, keepKeys }: ReshapeRules): string {
  let isMap = keepKeys.has(BODY)
  return path.replace(/[^.[\]]+/g, (key) => {
    const name = isMap ? key : rename(key)
    isMap = !isMap && keepKeys.has(key)
    return name
  })
}

const ORDINARY = { enumerable: true, writable: true, configurable: true }

/** The plain object or array that `value` is written as in JSON, if it is one. */
function containerOf(value: object, key: string | number): Container | undefined {
  // A Buffer has a `toJSON`, and a stream may be a plain object.
  if (ArrayBuffer.isView(value) || Symbol.asyncIterator in value) return undefined
  const { toJSON } = value as { toJSON?: unknown }
  const json: unknown = typeof toJSON === 'function' ? toJSON.call(value, String(key)) : value
  // The core refuses an async `toJSON`, whose rejection must not end the process.
  if (json !== value && json instanceof Promise) json.catch(() => {})
  return Array.isArray(json) || isPlain(json) ? (json as Container) : undefined
}

function isPlain(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false
  const prototype = Object.getPrototypeOf(value)
  if (prototype === null) return !(JSON as { isRawJSON?(value: unknown): boolean }).isRawJSON?.(value)
  // Another realm, such as a test runner's, has an Object.prototype of its own.
  return prototype === Object.prototype || Object.getPrototypeOf(prototype) === null
}

function quote(key: string): string {
  return JSON.stringify(key.slice(0, 80))
}
