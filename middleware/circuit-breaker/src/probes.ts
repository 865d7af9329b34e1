import { Stopwatch } from 'shallot-http/kit'
import { type CircuitScope, covers } from './scope.js'

// The default gaps between probes, in milliseconds. At this growth a gap stays under half of the outage so far.
const FIRST_GAP = 250
const GROWTH = 1.3
const LONGEST_GAP = 29_000
/** Calls wait for the probes that start within this many milliseconds of an opening: the first three. */
const BRIEF = 1200
/** The least time that a probe is given on top. A server that has just started answers slowly. */
const WARM_UP = 1300
/** How many failed probes are remembered. */
const MOST_DOUBTED = 8
/** How soon and how late a call is told to look again while a probe is out, whose end cannot be known. */
const SOONEST_GUESS = 20
const LATEST_GUESS = 1000
/** How long a probe with a deadline holds its turn under a `cooldown` that is shorter. */
const PROBE_PATIENCE = 30_000

/** When calls may probe, from a circuit's opening until it closes. Times are milliseconds since it opened. */
export class ProbeSchedule {
  readonly #age = new Stopwatch()
  /** A `cooldown` that the user chose is kept to exactly: no growth, no second opinion, and nobody waits. */
  readonly #isFixed: boolean
  #gap: number
  #dueAt: number
  #startedAt = 0
  #waitUntil = BRIEF
  #isSecondOpinion = false
  /** A probe may fail for a reason of its own, so one call of a path or caller not yet tried may follow at once. */
  #isInDoubt = false
  readonly #doubted: CircuitScope[] = []

  constructor(cooldown: number | undefined) {
    this.#isFixed = cooldown !== undefined
    this.#dueAt = this.#gap = cooldown ?? FIRST_GAP
  }

  get now(): number {
    return this.#age.elapsedMs
  }

  /** Whether the next call will be let through. */
  get isDue(): boolean {
    return this.now >= this.#dueAt
  }

  retryAfterMs(isProbing: boolean): number {
    const guess = this.#isFixed ? LATEST_GUESS : Math.max(this.now - this.#startedAt, SOONEST_GUESS)
    const wait = Math.min(this.#dueAt - this.now, this.#gap, isProbing ? Math.min(guess, LATEST_GUESS) : Infinity)
    return Math.max(1, Math.ceil(wait))
  }

  /** A probe that is out is given the `latency` of a healthy answer on top. */
  isBrief(isProbing: boolean, latency: number): boolean {
    if (this.#isFixed) return false
    return isProbing ? this.now <= this.#waitUntil + Math.max(latency, WARM_UP) : this.#dueAt <= BRIEF
  }

  /** Whether a call may probe now. The next is timed from its start, so one that hangs holds up nobody. */
  take(call: { source(): CircuitScope }, deadline: number): boolean {
    const { now, isDue } = this
    if (!isDue && (!this.#isInDoubt || this.#hasFailed(call.source()))) return false
    this.#isSecondOpinion = !isDue
    this.#isInDoubt &&= isDue
    this.#startedAt = now
    if (!isDue) return true
    // After a lull the failures are old news, and calls that come together wait for this probe.
    if (now > this.#dueAt + FIRST_GAP) this.#waitUntil = now + BRIEF
    if (!this.#isFixed && this.#dueAt > 0) this.#gap = Math.min(this.#gap * GROWTH, LONGEST_GAP)
    this.#dueAt = now + Math.max(this.#gap, this.#isFixed && deadline !== Infinity ? PROBE_PATIENCE : 0)
    return true
  }

  fail(source: CircuitScope): void {
    if (this.#isFixed) this.#dueAt = this.now + this.#gap
    this.#isInDoubt = !this.#isFixed && !this.#isSecondOpinion && source.parts !== undefined
    if (!source.parts) return
    const parts = new Set([...source.parts].filter((part) => !part.startsWith('?')))
    if (this.#doubted.push({ ...source, parts }) > MOST_DOUBTED) this.#doubted.shift()
  }

  #hasFailed(source: CircuitScope): boolean {
    return this.#doubted.some((doubted) => covers(doubted, source))
  }

  /** The probe said nothing of the server, so the next call takes its turn. */
  giveBack(): void {
    this.#dueAt = 0
  }
}
