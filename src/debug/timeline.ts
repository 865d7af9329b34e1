import { AsyncContext } from '../message/callbacks.js'
import type { HttpResponse } from '../message/response.js'
import type { Observer } from '../pipeline/call.js'
import type { CallContext } from '../pipeline/context.js'
import type { Context, Middleware } from '../pipeline/types.js'
import { logOf, type TripLog } from '../trip/trip-log.js'
import type { Block, Row } from './layout.js'
import { type Write, writeBlock } from './output.js'
import { Speakers } from './speakers.js'
import { describeNote, describeOutcome, describeRequest, describeTrip, duration, nameOf } from './wording.js'

/** A call that retries or waits without end must not fill the memory. */
const MOST_ROWS = 500

/** What is known of a call before it starts. */
interface Plan {
  readonly title: string
  readonly layers: readonly Middleware[]
  readonly hints: readonly string[]
}

/** A layer's line, to which a wait may yet be added. */
interface Remark {
  readonly ctx: Context
  row: Row
}

/** Collects what one call does, and writes it in one piece when the call ends. */
export class Timeline extends Speakers implements Observer {
  readonly #writes: Set<Write>
  readonly #plan: Plan | undefined
  readonly #startedAt = performance.now()
  readonly #caller = new AsyncContext()
  /** A trip is worded only when it is written, since it goes on after its row has taken its place. */
  #rows: (() => Row)[] = []
  #dropped = 0
  /** The last note, until the code that wrote it yields. */
  #openRemark: Remark | undefined
  #signal: AbortSignal | null | undefined
  #title: string
  #log: TripLog | undefined
  #layersReached = 0
  #hasEnded = false
  #isLateWriteDue = false

  constructor(writes: readonly Write[], plan?: Plan) {
    super()
    this.#writes = new Set(writes)
    this.#plan = plan
    this.#title = plan?.title ?? ''
  }

  attach(ctx: CallContext): void {
    ctx.call.observer = this
    this.#log = logOf(ctx)
    this.#signal = ctx.options.signal
    this.#title = describeRequest(ctx.request)
  }

  /** Takes on one more `write`, unless this timeline was of a part of the call, and that part is over. */
  adopt(write: Write): boolean {
    if (this.#hasEnded && !this.#plan) return false
    this.#writes.add(write)
    return true
  }

  override enter(layer: Middleware, ctx: Context): void {
    if (layer === this.#plan?.layers[this.#layersReached]) this.#layersReached++
    super.enter(layer, ctx)
  }

  note(text: string | (() => string), ctx: Context): void {
    this.#openRemark = this.#say(ctx, describeNote(text), 'plain')
    Promise.resolve().then(() => {
      this.#openRemark = undefined
    })
  }

  wait(ms: number, ctx: Context): void {
    // Layers sleep for 0 or 1 ms to yield, or to make up for a timer that fired early.
    // A transport's wait is part of its trip's time.
    if (!(ms > 1) || ctx.hop) return
    const text = `waits ${duration(ms)}`
    const remark = this.#openRemark
    this.#openRemark = undefined
    // A note just before a wait is its reason, so the two share a line.
    if (remark?.ctx === ctx && remark.row.source === this.#sourceOf(ctx)) {
      remark.row = { ...remark.row, text: `${text} · ${remark.row.text}`, tone: 'warning' }
    } else this.#say(ctx, text, 'warning')
  }

  trip(answer?: Promise<HttpResponse>): void {
    const entry = this.#log?.entries.at(-1)
    if (!entry) return
    const head = { at: this.#now(), source: `trip ${this.#log?.length}`, isTrip: true }
    let response: HttpResponse | undefined
    const row = (): Row => ({ ...head, ...describeTrip(entry, response, this.#title) })
    this.#add(row)
    const isLate = this.#hasEnded
    const settle = (given?: HttpResponse): void => {
      response = given
      if (!this.#hasEnded) return
      // It was written while still under way, so it is written again.
      if (!isLate) this.#add(row)
      this.#writeLate()
    }
    answer?.then(settle, () => settle())
  }

  /** A new promise, since listening beside the caller's would keep the runtime from reporting an unhandled rejection. */
  async endWith(answer: Promise<HttpResponse>): Promise<HttpResponse> {
    const outcome = await answer.then(
      (response) => ({ response }),
      (error: unknown) => ({ error }),
    )
    this.#hasEnded = true
    const { layers = [], hints = [] } = this.#plan ?? {}
    this.#write(() => ({
      title: this.#title,
      reached: layers.slice(0, this.#layersReached).map(nameOf),
      skipped: layers.slice(this.#layersReached).map(nameOf),
      hints,
      rows: this.#takeRows(),
      ending: { at: this.#now(), ...describeOutcome(outcome, this.#log?.length ?? 0, this.#signal) },
    }))
    if ('error' in outcome) throw outcome.error
    return outcome.response
  }

  #say(ctx: Context, text: string, tone: Row['tone']): Remark {
    const remark: Remark = { ctx, row: { at: this.#now(), source: this.#sourceOf(ctx), text, tone } }
    this.#add(() => remark.row)
    if (this.#hasEnded) this.#writeLate()
    return remark
  }

  #sourceOf(ctx: Context): string {
    const layer = this.#plan && this.speakerOn(ctx)
    return ctx.hop ? 'transport' : layer ? nameOf(layer) : 'note'
  }

  #add(row: () => Row): void {
    if (this.#rows.length < MOST_ROWS) this.#rows.push(row)
    else this.#dropped++
  }

  #takeRows(): Row[] {
    const rows = this.#rows.map((row) => row())
    if (this.#dropped > 0) {
      rows.push({ at: this.#now(), source: '…', text: `${this.#dropped} more lines are left out`, tone: 'plain' })
    }
    this.#rows = []
    this.#dropped = 0
    return rows
  }

  /** Work that outlives the call gets a block of its own, once its trips are over and the layers have had their say. */
  #writeLate(): void {
    if (this.#isLateWriteDue || this.#rows.length === 0) return
    this.#isLateWriteDue = true
    setTimeout(() => {
      this.#isLateWriteDue = false
      if (this.#log?.own.some((trip) => trip.isUnderWay)) return
      this.#write(() => ({ title: this.#title, rows: this.#takeRows() }))
    })
  }

  #write(build: () => Block): void {
    this.#caller.enter(() => writeBlock(this.#writes, build))
  }

  #now(): number {
    return performance.now() - this.#startedAt
  }
}
