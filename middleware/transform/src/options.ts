import { readOptions } from 'shallot-http'
import { reviveDate } from './dates.js'
import type { ReshapeRules } from './reshape.js'
import { type KeyStyle, spellingOf } from './spelling.js'

/** What `transform()` takes. A field is named by its key, in either spelling, and is found at any depth. */
export interface TransformOptions {
  /**
   * How the API writes the keys of JSON bodies. The program uses camelCase. UUIDs, ULIDs, hexadecimal ids of 16 digits
   * or more, ids such as `cus_NffrFeUfNV2Hib` and locales such as `en-US` stay as they are. Two keys that would become
   * the same give an `InvalidRequestError` in a request and a `ParseError` in a response, but an error's body is left
   * unconverted instead. Default: keys are left alone.
   */
  keys?: KeyStyle
  /**
   * Which strings in a response become a `Date`. `true`: every full ISO 8601 timestamp with a zone. A list: those in
   * these fields only, where a bare day (`2030-01-31`) counts too, as midnight in UTC. Default: `false`.
   */
  dates?: boolean | readonly string[]
  /**
   * Fields whose own keys are data, such as a map by id. Those keys stay as they are; their values are still converted.
   * `'$'` is the body itself. Default: none.
   */
  keepKeys?: readonly string[]
}

/** The options, and the rules that follow from them for each direction. A direction with nothing to do has none. */
export interface Settings {
  readonly options: TransformOptions
  readonly outgoing: ReshapeRules | undefined
  readonly incoming: ReshapeRules | undefined
}

const RULES = {
  keys: ['snake_case', 'kebab-case', 'PascalCase'],
  dates: {
    accepts: (value: unknown) =>
      typeof value === 'boolean' || (Array.isArray(value) && value.every((name) => typeof name === 'string')),
    expected: 'a boolean or an array of field names',
  },
  keepKeys: 'strings',
} as const

export function readSettings(given: TransformOptions | undefined, defaults: TransformOptions = {}): Settings {
  const options: TransformOptions = readOptions('transform', given, RULES, defaults)
  const { keys, dates = false } = options
  const { toWire, toProgram } = spellingOf(keys)
  // With both spellings, a body that was converted once (and queued, say) is not changed by a second pass.
  const fields = (names: readonly string[] = []): Set<string> =>
    new Set(names.flatMap((name) => [name, toWire(name), toProgram(name)]))
  const keepKeys = fields(options.keepKeys)

  let revive: ReshapeRules['revive']
  if (dates === true) revive = (text) => reviveDate(text, false)
  else if (dates) {
    const dateFields = fields(dates)
    revive = (text, field) => (dateFields.has(field) ? reviveDate(text, true) : text)
  }
  return {
    options,
    outgoing: keys && { rename: toWire, keepKeys },
    incoming: keys || revive ? { rename: toProgram, keepKeys, revive } : undefined,
  }
}
