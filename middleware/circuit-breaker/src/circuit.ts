import Opossum from 'opossum'
import { NetworkError } from 'shallot-http'
import type { GuardedCall } from './call.js'
import type { CircuitState } from './options.js'
import type { OriginCircuits } from './origin.js'
import { ProbeSchedule } from './probes.js'
import { FailureRate } from './rate.js'
import type { CircuitScope } from './scope.js'
import { FailureStreak } from './streak.js'
import type { Finding, Verdict } from './verdict.js'

/** What a call's end did to its circuit. A `'late'` failure is that of a call from before a change of state. */
export type Effect = 'counted' | 'uncounted' | 'late' | 'opened' | 'closed' | 'undecided'

/** Reports how a call that was let through has ended, and names a `failure`. Call it once, unless it is a probe. */
export type ReportVerdict = (finding: Finding, failure?: string) => Effect

const ignore = (): void => {}
/** Takes the place of the interval with which opossum would move a window that we do not use. */
const NO_ROTATION = { on: ignore, removeListener: ignore, listenerCount: (): number => 0 }

/** One circuit. opossum holds the state, `FailureRate` and `FailureStreak` open it, and `ProbeSchedule` times its probes. */
export class Circuit {
  /** The calls that it is open for. */
  scope: CircuitScope = {}
  /** The failures that last opened it, in words for the user. */
  cause = ''
  state: CircuitState = 'closed'
  /** Present unless it is closed. */
  schedule: ProbeSchedule | undefined
  readonly #origin: OriginCircuits
  /** When each cause of a network error was met. */
  readonly #losses = new WeakMap<object, number>()
  #breaker!: Opossum
  #rate!: FailureRate
  #streak!: FailureStreak
  /** Goes up at each change of state, so that results from before it can be ignored. */
  #era = 0
  #lastVerdict: Verdict = 'success'
  #lastFailure: string | undefined
  #probe: GuardedCall | undefined

  constructor(origin: OriginCircuits) {
    this.#origin = origin
    this.#renew('closed')
  }

  get isProbing(): boolean {
    return this.#probe !== undefined
  }

  /** How long a call that was just refused should wait. */
  get retryAfterMs(): number {
    return this.schedule?.retryAfterMs(this.isProbing) ?? 0
  }

  /** Whether a call that was just refused should wait for the verdict. */
  get isBrief(): boolean {
    return this.schedule?.isBrief(this.isProbing, this.#origin.latency) ?? false
  }

  /** Lets a call through, or gives `undefined` to refuse it. */
  admit(call: GuardedCall): ReportVerdict | undefined {
    if (this.schedule) return this.#admitProbe(call, this.schedule)
    const era = this.#era
    const slice = this.#rate.start(call.startedAt)
    const node = this.#streak.start()
    return (finding, failure) => {
      if (era !== this.#era) return failure ? 'late' : 'uncounted'
      const { settings } = this.#origin
      const verdict = this.#weigh(finding)
      const now = performance.now()
      const run = this.#streak.end(node, verdict, now - call.startedAt)
      const byRate = this.#rate.end(slice, verdict, now)
      const byRun = run >= settings.consecutiveFailures
      this.#origin.record(call, verdict, now)
      this.#lastFailure = failure ?? this.#lastFailure
      if (!byRate && !byRun) return verdict === 'failure' ? 'counted' : 'uncounted'

      const isChosen = (byRate && settings.isRateChosen) || (byRun && settings.isRunChosen)
      this.scope = isChosen ? {} : this.#origin.narrow(this)
      const rule = byRun
        ? `${run} failures in a row`
        : `${Math.round(settings.failureRate * 100)}% or more of calls failed within ${settings.window} ms`
      return this.#open(new ProbeSchedule(settings.cooldown), `${rule} (the last was ${this.#lastFailure})`)
    }
  }

  /** Whether `error` has the cause of an earlier one while `call` was under way: both went with one connection. */
  isKnownLoss(call: GuardedCall, error: unknown): boolean {
    const cause = error instanceof NetworkError ? error.cause : undefined
    if (typeof cause !== 'object' || cause === null) return false
    if (call.startedAt < (this.#losses.get(cause) ?? 0)) return true
    this.#losses.set(cause, performance.now())
    return false
  }

  shutdown(): void {
    this.#era++
    this.#breaker.shutdown()
  }

  /** Behind a server that hangs, a queue cuts every later call short. Those count until the server answers somebody. */
  #weigh(finding: Finding): Verdict {
    if (finding === 'cut-short') return this.#lastVerdict === 'failure' ? 'failure' : 'neutral'
    if (finding !== 'neutral') this.#lastVerdict = finding
    return finding
  }

  #admitProbe(call: GuardedCall, schedule: ProbeSchedule): ReportVerdict | undefined {
    if (!schedule.take(call, call.ctx.deadline)) return undefined
    // opossum's timer has yet to fire, or was frozen with the process.
    if (this.#breaker.opened) this.#renew('half-open')
    const era = this.#era
    this.#probe = call
    return (finding, failure) => {
      // A slow server's answer may come after later probes have failed, and still shows that it is up.
      if (finding === 'success' && schedule === this.schedule) {
        this.#origin.record(call, finding, performance.now())
        this.#renew('closed')
        return 'closed'
      }
      if (era !== this.#era) return failure ? 'late' : 'uncounted'
      if (finding === 'failure') {
        schedule.fail(call.sourceOfFailure())
        return this.#open(schedule, `a probe that got ${failure}`)
      }
      if (this.#probe === call) {
        this.#probe = undefined
        schedule.giveBack()
      }
      return 'undecided'
    }
  }

  #open(schedule: ProbeSchedule, cause: string): Effect {
    this.schedule = schedule
    this.cause = cause
    this.#breaker.options.resetTimeout = schedule.retryAfterMs(false)
    this.#breaker.open()
    return 'opened'
  }

  /** opossum cannot be told to half-open, but a new one can start that way. */
  #renew(state: 'closed' | 'half-open'): void {
    this.#breaker?.shutdown()
    this.#breaker = new Opossum(ignore, {
      name: 'shallot-http',
      enableSnapshots: false,
      rotateBucketController: NO_ROTATION,
      state: state === 'half-open' ? { closed: false, halfOpen: true } : undefined,
    })
    this.#breaker.on('open', () => this.#enter('open'))
    this.#breaker.on('halfOpen', () => this.#enter('half-open'))
    if (state === 'closed') {
      this.schedule = undefined
      this.#rate = new FailureRate(this.#origin.settings)
      this.#streak = new FailureStreak()
      this.#lastVerdict = 'success'
    }
    if (state !== this.state) this.#enter(state)
  }

  #enter(to: CircuitState): void {
    const from = this.state
    this.state = to
    this.#era++
    this.#probe = undefined
    this.#origin.announce(from, to, this.scope)
  }
}
