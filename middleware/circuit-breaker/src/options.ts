import {
  type Context,
  type HttpRequest,
  type HttpResponse,
  type NetworkError,
  type OptionRule,
  readOptions,
} from 'shallot-http'
import { LONGEST_DELAY } from 'shallot-http/kit'
import type { CircuitOpenError } from './error.js'

/** `'closed'` lets every call through, `'open'` none, and `'half-open'` one probe. */
export type CircuitState = 'closed' | 'open' | 'half-open'

/** What `onStateChange` is told. */
export interface CircuitChange {
  /** The circuit's origin, or what `key` returned. */
  key: string
  /** The state that it left. */
  from: CircuitState
  /** The state that it is in now. */
  to: CircuitState
  /** Present if the change is for some calls only, since the failures were confined to them. */
  only?: {
    /** The routes that it is for, as `routeOf` names them and with `*` for any segment, or `undefined` for every route. */
    routes: readonly string[] | undefined
    /** Whether it is only for the callers whose calls failed. */
    someCallers: boolean
  }
}

/** What `isFailure` is asked about: a response or an error, never both. */
export interface CircuitOutcome {
  /** The request that was made. */
  request: HttpRequest
  /** The server's answer, if there was one. */
  response?: HttpResponse
  /** The network error or timeout, if there was no answer. */
  error?: NetworkError
}

/** What `fallback` is given. */
export interface CircuitRefusal {
  /** The request that was not sent. */
  request: HttpRequest
  /** What the caller gets if `fallback` returns nothing. */
  error: CircuitOpenError
}

/** What `circuitBreaker()` takes. */
export interface CircuitBreakerOptions {
  /** The share of calls, above 0 and up to 1, that opens the circuit when that many have failed. Default: 0.5. */
  failureRate?: number
  /** How many calls `failureRate` needs. Those in flight count, since failures often come back first. `Infinity` switches that rule off. Default: 20. */
  minimumCalls?: number
  /** How far back `failureRate` looks, in milliseconds. It moves in steps of a tenth. Default: 10,000. */
  window?: number
  /** Failures in a row, in the order that calls started, that open it. `Infinity` switches this off. Default: 10. */
  consecutiveFailures?: number
  /**
   * A fixed time from an opening or a failed probe to the next probe, in milliseconds. Calls are then refused at once,
   * also under `retry()`. A probe that hangs gives way to another after this time or, if it has a `timeout`, after 30 s
   * at least. Default: 250 at first, and 30% longer after each probe that does not succeed, up to 29,000.
   */
  cooldown?: number
  /**
   * Names the circuit that a call belongs to. It must not return a promise. With a `key`, a circuit opens for all its
   * calls, and never for one route or caller. Default: the request's origin.
   */
  key?: (ctx: Context) => string
  /**
   * Says whether a response or network error is a failure; `undefined` leaves it to the default. It is not asked about
   * aborts, or about cached or shared answers. An error for which it returns `false` is not counted at all. It must not
   * return a promise. Default: network errors and 5xx are failures.
   */
  isFailure?: (outcome: CircuitOutcome) => boolean | undefined
  /**
   * Answers a call that the circuit refuses. The answer is never cached. It is marked with `meta.synthetic`. Return
   * `undefined` to throw the error. Default: throw `CircuitOpenError`.
   */
  fallback?: (refusal: CircuitRefusal) => HttpResponse | undefined | Promise<HttpResponse | undefined>
  /** Hears of each change of state. An error that it throws is logged, and fails no call. Default: none. */
  onStateChange?: (change: CircuitChange) => unknown
}

/** The options that one call can change. The others belong to the circuit, which calls share. */
export type Overrides = Pick<CircuitBreakerOptions, 'isFailure' | 'fallback'>

const DEFAULTS = { failureRate: 0.5, minimumCalls: 20, window: 10_000, consecutiveFailures: 10 }

export type Settings = CircuitBreakerOptions &
  typeof DEFAULTS & {
    /** Whether the user chose this rule's thresholds or the circuits. It then opens the whole circuit. */
    isRateChosen: boolean
    isRunChosen: boolean
  }

const OVERRIDE_RULES = { isFailure: 'function', fallback: 'function' } as const

const RULES: Record<keyof CircuitBreakerOptions, OptionRule> = {
  failureRate: numberRule('a number above 0 and up to 1', (rate) => rate > 0 && rate <= 1),
  minimumCalls: 'size',
  window: numberRule('a finite number of milliseconds, above 0', (ms) => ms > 0 && ms < Infinity),
  consecutiveFailures: 'size',
  cooldown: numberRule(`from 0 to ${LONGEST_DELAY} milliseconds`, (ms) => ms >= 0 && ms <= LONGEST_DELAY),
  key: 'function',
  ...OVERRIDE_RULES,
  onStateChange: 'function',
}

export function readSettings(options: CircuitBreakerOptions | undefined): Settings {
  const given = readOptions('circuitBreaker', options, RULES, {})
  const isRateChosen = (given.key ?? given.failureRate ?? given.minimumCalls ?? given.window) !== undefined
  const isRunChosen = (given.key ?? given.consecutiveFailures) !== undefined
  return Object.assign(readOptions('circuitBreaker', options, RULES, DEFAULTS), { isRateChosen, isRunChosen })
}

export function readOverrides(overrides: Overrides, { isFailure, fallback }: Settings): Overrides {
  return readOptions("A call's circuitBreaker", overrides, OVERRIDE_RULES, { isFailure, fallback })
}

function numberRule(expected: string, isInRange: (value: number) => boolean): OptionRule {
  return { accepts: (value) => typeof value === 'number' && isInRange(value), expected }
}
