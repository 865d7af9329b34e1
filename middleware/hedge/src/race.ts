import type { CancellableContext, Context, HttpRequest, HttpResponse, Next } from 'shallot-http'
import type { OriginPolicy } from './origin.js'
import { betterOf, isGood, isRedirect, type Outcome } from './outcome.js'
import { TimedTrip } from './timed-trip.js'

/** One run of the inner layers, on a fork that can be cancelled by itself. */
interface Side {
  readonly name: 'first' | 'second'
  readonly fork: CancellableContext
  /** `'failed'` lasts while a layer further in waits to send it again. */
  state: 'unsent' | 'sent' | 'failed'
  trip?: TimedTrip
}

/**
 * One read on its way through `hedge()`. It follows hops and not `next`, so a cache hit, a joined flight or a wait in a
 * layer further in neither starts the clock nor counts as a sample.
 */
export class Race {
  readonly answer: Promise<HttpResponse>
  readonly #ctx: Context
  readonly #next: Next
  readonly #originOf: (name: string) => OriginPolicy
  readonly #after: number | undefined
  readonly #cleanUps: ((hasSecondWon: boolean) => void)[] = []
  #settle!: (outcome: Outcome) => void
  #running: Side[] = []
  #origin: OriginPolicy | undefined
  #firstTrip: TimedTrip | undefined
  /** How the side that ended first did, while the other may yet do better. */
  #fallback: Outcome | undefined

  constructor(ctx: Context, next: Next, originOf: (name: string) => OriginPolicy, after: number | undefined) {
    this.#ctx = ctx
    this.#next = next
    this.#originOf = originOf
    this.#after = after
    this.answer = new Promise((resolve, reject) => {
      this.#settle = (outcome) => (outcome.response ? resolve(outcome.response) : reject(outcome.error))
    })
    this.#cleanUps.push(ctx.onAbort((error) => this.#finish({ error }, false)))
    this.#start('first')
  }

  #start(name: Side['name']): void {
    const side: Side = { name, fork: this.#ctx.fork({ cancellable: true }), state: 'unsent' }
    this.#running.push(side)
    side.fork.onEachHop((hop, send) => {
      this.#origin ??= this.#originOf(hop.request.origin)
      if (this.#running.includes(side)) this.#onHopStart(side, this.#origin, hop.request)
      return follow(send(), (outcome) => this.#onHopEnd(side, outcome))
    })
    follow(this.#next(side.fork), (outcome) => this.#onSideEnd(side, outcome))
  }

  #onHopStart(side: Side, origin: OriginPolicy, request: HttpRequest): void {
    const ctx = this.#ctx
    const isFirstHop = side.state === 'unsent'
    side.state = 'sent'
    // A `retry()` further in counted the call's trips before it began to wait, and would not know of this one.
    this.#cancelOther(side, 'failed')
    if (!isFirstHop) return
    if (side.name === 'second') side.trip = new TimedTrip(ctx, origin, this.#after)
    // Only a call's first trip gets a second, so that hedging and another layer's re-sends never multiply.
    else if (ctx.attempts > 1) ctx.note('no second request, since the call has been sent before')
    else if (!request.readOnly) ctx.note('no second request, since a later layer made the call a write')
    else {
      side.trip = new TimedTrip(ctx, origin, this.#after)
      origin.budget.startCall()
      this.#cleanUps.push(() => origin.budget.endCall())
      this.#firstTrip = side.trip
      side.trip.watch(() => {
        this.#cleanUps.push((hasSecondWon) => origin.endRace(hasSecondWon))
        this.#start('second')
      })
    }
  }

  #onHopEnd(side: Side, outcome: Outcome): void {
    if (isRedirect(outcome)) return
    this.#firstTrip?.stopWatching()
    side.trip?.end(outcome)
    this.#origin?.health.record(outcome, performance.now())
    const { status = Infinity } = outcome.response ?? {}
    // A side that is renewing its token must go on, since a call has only one replay.
    if (status === 401 || !this.#running.includes(side)) return
    if (status >= 400) side.state = 'failed'
    // The first is no longer slow, and the server may have asked for a wait.
    this.#cancelOther(side, 'unsent')
  }

  #onSideEnd(side: Side, outcome: Outcome): void {
    if (!this.#running.includes(side)) return
    this.#running = this.#running.filter((other) => other !== side)
    const [other] = this.#running
    if (isGood(outcome)) {
      if (other) {
        this.#ctx.note(`the ${side.name} request won, so the ${other.name} is cancelled`)
        this.#cancel(other)
      }
      this.#finish(outcome, side.name === 'second')
    } else if (other) {
      this.#ctx.note(`the ${side.name} request got no good answer, so the call waits for the ${other.name}`)
      this.#fallback = outcome
    } else this.#finish(this.#fallback ? betterOf(this.#fallback, outcome) : outcome, false)
  }

  #cancelOther(side: Side, state: Side['state']): void {
    const other = this.#running.find((other) => other !== side && other.state === state)
    if (!other) return
    this.#ctx.note(`the ${other.name} request is cancelled while it waits, and the call goes on with the ${side.name}`)
    this.#cancel(other)
  }

  #cancel(side: Side): void {
    this.#running = this.#running.filter((other) => other !== side)
    side.fork.abort()
    side.trip?.end('overtaken')
  }

  #finish(outcome: Outcome, hasSecondWon: boolean): void {
    this.#running = []
    this.#firstTrip?.stopWatching()
    for (const cleanUp of this.#cleanUps) cleanUp(hasSecondWon)
    this.#settle(outcome)
  }
}

/** Listens beside `answer`, ahead of whoever gets it next. */
function follow(answer: Promise<HttpResponse>, onEnd: (outcome: Outcome) => void): Promise<HttpResponse> {
  answer.then(
    (response) => onEnd({ response }),
    (error: unknown) => onEnd({ error }),
  )
  return answer
}
