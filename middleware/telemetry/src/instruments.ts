import {
  type Attributes,
  type Span,
  SpanKind,
  SpanStatusCode,
  type Context as TraceContext,
  trace,
} from '@opentelemetry/api'
import type { SpanDescription } from './conventions.js'
import { meters, SCOPE } from './meters.js'

/** The span and the stopwatch of one hop. */
export class Measurement {
  /** The parent context, with this hop's span as the active one. */
  readonly context: TraceContext
  readonly #span: Span
  readonly #labels: Attributes
  readonly #target: Attributes
  readonly #meters = meters()
  readonly #startedAt = performance.now()

  constructor({ name, target, labels, attributes }: SpanDescription, parent: TraceContext) {
    this.#span = trace.getTracer(SCOPE).startSpan(name, { kind: SpanKind.CLIENT, attributes }, parent)
    this.#labels = labels
    this.#target = target
    this.#meters.active.add(1, target)
    this.context = trace.setSpan(parent, this.#span)
  }

  end(outcome: Attributes): void {
    const seconds = (performance.now() - this.#startedAt) / 1000
    this.#meters.active.add(-1, this.#target)
    this.#meters.duration.record(seconds, { ...this.#labels, ...outcome }, this.context)
    this.#span.setAttributes(outcome)
    if ('error.type' in outcome) this.#span.setStatus({ code: SpanStatusCode.ERROR })
    this.#span.end()
  }
}
