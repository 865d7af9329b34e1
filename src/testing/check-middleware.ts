import { InvalidRequestError } from '../errors/request.js'
import { readOptions } from '../options/read-options.js'
import type { ClientOptions } from '../pipeline/client-options.js'
import { layersOf } from '../pipeline/compose.js'
import type { Middleware, NoOptions } from '../pipeline/types.js'
import { withLeftovers } from './leftovers/index.js'
import { passesAbortOn } from './rules/abort.js'
import { answers, keepsBody } from './rules/answer.js'
import { errorChecks } from './rules/errors.js'
import { flightWarning } from './rules/flights.js'
import { identityChecks } from './rules/identity.js'
import { LISTENER_MEND, leakChecks, TIMER_MEND } from './rules/leaks.js'
import { repeatChecks } from './rules/repeat.js'
import { streamChecks } from './rules/streams.js'
import { writeWarning } from './rules/writes.js'
import { type Check, errorOf, inTime, type RuleName, Trial, type Warning } from './trial.js'

/** The options of `checkMiddleware`. */
export interface CheckMiddlewareOptions<Options = NoOptions> {
  /** Options for every call, such as a `baseUrl` or a per-call option that the middleware needs. Default: none. */
  options?: ClientOptions & Partial<Options>
  /** Rules that the middleware breaks on purpose. Default: none. */
  skip?: readonly RuleName[]
  /** Whether to warn of a middleware that fails calls which share a request. Default: `true`. */
  flights?: boolean
  /** Milliseconds that one call may take before it counts as stuck. Default: 2 000. */
  timeout?: number
}

type Factory = () => Middleware<never> | Promise<Middleware<never>>
type Settings = Required<CheckMiddlewareOptions>

const CHECKS = [
  answers,
  keepsBody,
  passesAbortOn,
  repeatChecks,
  errorChecks,
  streamChecks,
  identityChecks,
  leakChecks,
].flat()
const RULE_NAMES: readonly unknown[] = [...new Set(CHECKS.map(({ rule }) => rule)), 'writes']
const OPTION_RULES = {
  options: 'object',
  skip: {
    accepts: (value: unknown) => Array.isArray(value) && value.every((name) => RULE_NAMES.includes(name)),
    expected: `an array of these: ${RULE_NAMES.join(', ')}`,
  },
  flights: 'boolean',
  timeout: 'size',
} as const
const USAGE = 'checkMiddleware() takes a function that makes the middleware: `checkMiddleware(() => mine(options))`'

// The search for leaks stands in for global functions, so one check waits for another.
let running: Promise<unknown> | undefined

/**
 * Runs a middleware through the onion's rules, with no socket and under any test runner. Rejects with the rules that it
 * broke, and how to mend each. A layer that re-sends a write which may have been acted on, or that fails calls
 * which share a request, gets a `console.warn`. `factory` is called for every check.
 *
 * - Requests are answered with small JSON bodies. If the layer needs more, such as a signed response, write a second
 *   layer that adds it, and check `() => compose([yours(), standIn])`.
 * - To find leaks, it wraps the global timer functions and the methods that add listeners until it ends. It does not
 *   see timers from `node:timers`. In a browser it takes every timer for the layer's, so run nothing else meanwhile.
 * - The warning about writes misses a re-send that comes after `timeout`, or after its call has ended.
 *
 * @example
 * test('keeps the rules', () => checkMiddleware(() => sign({ secret: 'test' })))
 */
export async function checkMiddleware<Options = NoOptions>(
  factory: () => Middleware<Options> | Promise<Middleware<Options>>,
  options?: CheckMiddlewareOptions<NoInfer<Options>>,
): Promise<void> {
  if (typeof factory !== 'function') throw new InvalidRequestError(USAGE)
  if ('clock' in setTimeout) throw new InvalidRequestError('checkMiddleware() needs real timers. Switch off fake ones')
  const defaults: Settings = { options: {}, skip: [], flights: true, timeout: 2000 }
  const settings = readOptions<CheckMiddlewareOptions, Settings>('checkMiddleware', options, OPTION_RULES, defaults)

  const turn = Promise.resolve(running).then(() => findingsOf(factory as Factory, settings))
  running = errorOf(turn)
  const findings = await turn
  if (findings.size === 0) return
  throw new Error(`The middleware breaks these rules:\n${[...findings.values()].join('\n')}`)
}

/** The first finding for each way to mend the layer. */
async function findingsOf(factory: Factory, settings: Settings): Promise<Map<string, string>> {
  const findings = new Map<string, string>()
  function note(rule: RuleName, problem: string | undefined, mend: string): void {
    if (!problem || settings.skip.includes(rule) || findings.has(mend)) return
    findings.set(mend, `- ${rule}: ${problem}.\n  ${mend}`)
  }

  for (const check of CHECKS.filter(({ rule }) => !settings.skip.includes(rule))) {
    const { result: problem, timer, listener } = await withLeftovers(() => problemOf(check, factory, settings))
    note(check.rule, problem, check.mend)
    if (problem && check === answers) return findings
    // What a failed check leaves behind may be the fault that it found, seen again.
    if (problem) continue
    note('leaks', timer, TIMER_MEND)
    note('leaks', listener, LISTENER_MEND)
  }
  if (settings.flights) await warnOf(flightWarning, 'flights: false', factory, settings)
  // The writes go last, so that what their failures do to a layer's shared state cannot fail another rule.
  if (!settings.skip.includes('writes')) await warnOf(writeWarning, "skip: ['writes']", factory, settings)
  return findings
}

async function warnOf(
  { problem, mend, cases }: Warning,
  optOut: string,
  factory: Factory,
  { options, timeout }: Settings,
): Promise<void> {
  let names = ''
  async function setbackOf(run: Check['run']): Promise<string | undefined> {
    const layers = await inTime(timeout, 'the factory', layersFrom(factory))
    names = layers.flatMap(({ name }) => name || []).join(', ')
    return run(new Trial(layers, options, timeout))
  }
  // Side by side, so that a stuck layer costs one timeout. Leftovers are let go of, and not reported.
  const { result } = await withLeftovers(() => Promise.allSettled(cases.map(setbackOf)))
  const lines = result.flatMap((each) => (each.status === 'fulfilled' && each.value ? `- after ${each.value}` : []))
  if (lines.length === 0) return
  const advice = `${mend} If it does so on purpose, pass \`${optOut}\`.`
  const name = names || factory.name || '(anonymous)'
  console.warn(`checkMiddleware(): the middleware ${name} ${problem}:\n${lines.join('\n')}\n${advice}`)
}

async function problemOf(check: Check, factory: Factory, settings: Settings): Promise<string | undefined> {
  const trial = new Trial(await layersFrom(factory), settings.options, settings.timeout)
  return check.run(trial).catch((error: unknown) => `a call failed (${error})`)
}

async function layersFrom(factory: Factory): Promise<readonly Middleware[]> {
  try {
    return layersOf((await factory()) as Middleware)
  } catch (cause) {
    throw new InvalidRequestError(`${USAGE}. This one failed (${cause})`, { cause })
  }
}
