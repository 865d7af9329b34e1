import { InvalidRequestError } from '../errors/request.js'
import { isPromise } from '../message/callbacks.js'

/** A rule of your own. `expected` finishes the sentence "`name` must be ...". */
export interface OptionCheck {
  accepts(value: unknown): boolean
  expected: string
}

/** What an option may be: a named kind, a list of the allowed values, or a check of your own. */
export type OptionRule =
  | 'boolean'
  | 'string'
  | 'strings'
  | 'function'
  | 'object'
  | 'count'
  | 'size'
  | 'duration'
  | readonly unknown[]
  | OptionCheck

const isAtLeast = (least: number, value: unknown): boolean => typeof value === 'number' && value >= least
const isWhole = (value: unknown): boolean => Number.isInteger(value) || value === Infinity
const ofType = (type: string): OptionCheck => ({
  accepts: (value) => typeof value === type && value !== null,
  expected: type === 'object' ? 'an object' : `a ${type}`,
})

const KINDS: Record<OptionRule & string, OptionCheck> = {
  boolean: ofType('boolean'),
  string: ofType('string'),
  function: ofType('function'),
  object: ofType('object'),
  strings: {
    accepts: (value) => Array.isArray(value) && value.every((item) => typeof item === 'string'),
    expected: 'an array of strings',
  },
  count: { accepts: (value) => isAtLeast(0, value) && isWhole(value), expected: 'a whole number, 0 or more' },
  size: { accepts: (value) => isAtLeast(1, value) && isWhole(value), expected: 'a whole number, 1 or more' },
  duration: { accepts: (value) => isAtLeast(0, value), expected: 'a number of milliseconds, 0 or more' },
}

// Objects made from this inherit nothing from Object.prototype and, unlike `Object.create(null)`, stay fast.
export const BARE: object = Object.create(null)

/**
 * Checks a middleware's options and lays them over its defaults. An unknown name or a bad value throws an
 * `InvalidRequestError` that names the option and the fix. Inherited and `undefined` values are left out.
 *
 * @example
 * const { retries } = readOptions('retry', options, { retries: 'count' }, { retries: 3 })
 */
export function readOptions<Options extends object, Defaults extends Partial<Options>>(
  owner: string,
  given: Options | undefined,
  rules: { readonly [Name in keyof Options]-?: OptionRule },
  defaults: Defaults,
): Options & Required<Pick<Options, keyof Defaults & keyof Options>> {
  if (given instanceof Object && 'fork' in given && 'request' in given) {
    throw new InvalidRequestError(`${owner} makes a middleware, so call it: \`use(${owner}())\`, not \`use(${owner})\``)
  }
  // A promise has no keys of its own, so it would pass for the defaults.
  if (isPromise(given)) throw new InvalidRequestError(`${owner}(): options must be an object, not a promise. Await it`)
  const options = mergeOptions(`${owner}()`, given, rules, defaults)
  const unknown = Object.keys(given ?? {}).find((name) => !Object.hasOwn(rules, name))
  if (unknown) {
    throw new InvalidRequestError(`${owner}() has no option \`${unknown}\`. It takes: ${Object.keys(rules).join(', ')}`)
  }
  return options as never
}

/** As `readOptions`, but lets names without a rule through: a client cannot know those that its layers define. */
export function mergeOptions<Options extends object>(
  owner: string,
  given: unknown,
  rules: Readonly<Record<string, OptionRule>>,
  base: Options,
): Options {
  const merged = Object.assign(Object.create(BARE), base)
  if (given === undefined) return merged
  if (typeof given !== 'object' || given === null || Array.isArray(given)) {
    throw new InvalidRequestError(`${owner}: options must be an object, not ${describe(given)}`)
  }
  for (const name of Object.keys(given)) {
    const value: unknown = given[name as never]
    if (value === undefined) continue
    const check = Object.hasOwn(rules, name) && checkFor(rules[name] as OptionRule)
    if (check && !check.accepts(value)) {
      throw new InvalidRequestError(`${owner}: \`${name}\` must be ${check.expected}, not ${describe(value)}`)
    }
    merged[name] = value
  }
  return merged
}

function checkFor(rule: OptionRule): OptionCheck {
  if (typeof rule === 'string') return KINDS[rule]
  if ('accepts' in rule) return rule
  return { accepts: (value) => rule.includes(value), expected: `one of ${JSON.stringify(rule).slice(1, -1)}` }
}

/** A string may be a secret in the wrong place, so only its type is shown. */
function describe(value: unknown): string {
  if (value === null || typeof value === 'number' || typeof value === 'boolean') return String(value)
  return `this ${Array.isArray(value) ? 'array' : typeof value}`
}
