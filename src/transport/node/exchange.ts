import type { Dispatcher } from 'undici'
import { TimeoutError } from '../../errors/request.js'
import { HttpResponse } from '../../message/response.js'
import { DEFAULT_IDLE_TIMEOUT } from '../../options/defaults.js'
import { LONGEST_DELAY } from '../../pipeline/countdown.js'
import { isStreamedTo } from '../../pipeline/response-streams.js'
import type { Context } from '../../pipeline/types.js'
import { BodyMeter } from '../../trip/body-meter.js'
import { outlivesBody } from '../../trip/broken-body.js'
import { recordOf } from '../../trip/hop-record.js'
import { isRedirect } from '../../trip/redirect.js'
import { codingsOf, transferCodingsOf } from './codings.js'
import { DecodingSink } from './decompress.js'
import { explainFailure } from './failure.js'
import { checkFraming, isFramed, type ParsedHeaders, toHeaders } from './response-head.js'
import { type BodySink, BufferSink, type Flow, StreamSink } from './sinks.js'
import { givenUp } from './tracing.js'

type Controller = Pick<Dispatcher.DispatchController, 'abort' | 'pause' | 'resume' | 'paused'>

const REDIRECT_BODY_WAIT = 50

/** Gives the response to the exchange that `send` starts. */
export function runExchange(ctx: Context, send: (exchange: Exchange) => void): Promise<HttpResponse> {
  return new Promise((resolve, reject) => {
    const exchange = new Exchange(ctx, resolve, reject)
    try {
      if (!exchange.isOver) send(exchange)
    } catch (error) {
      exchange.failUnsent(error)
    }
  })
}

/** One request and its response, as a handler for `Dispatcher.dispatch`. */
export class Exchange implements Dispatcher.DispatchHandler, Flow {
  readonly ctx: Context
  readonly #unsubscribe: () => void
  readonly #resolve: (response: HttpResponse) => void
  readonly #reject: (error: unknown) => void
  #controller: Controller | undefined
  #sink: BodySink | undefined
  /** The response whose body is being gathered. One that was given with a stream fails through that. */
  #response: HttpResponse | undefined
  #isBodyNeeded = true
  isOver = false
  #failure: unknown
  #unread: ReturnType<typeof setInterval> | undefined
  #hasArrived = false
  #stopWaiting: ((reason: Error) => void) | undefined
  #onRelease: (() => void) | undefined
  /** Whether another request waits for this one's connection. */
  isWanted: (() => boolean) | undefined = undefined

  constructor(ctx: Context, resolve: (response: HttpResponse) => void, reject: (error: unknown) => void) {
    this.ctx = ctx
    this.#resolve = resolve
    this.#reject = reject
    ctx.hop?.connecting()
    this.#unsubscribe = ctx.onAbort(this.fail)
  }

  /** Sets how its present wait for a connection is ended, should it fail meanwhile. */
  onGiveUp(stopWaiting: (reason: Error) => void): void {
    this.#stopWaiting = stopWaiting
    if (this.isOver) stopWaiting(givenUp(this.#failure))
  }

  /**
   * `release` is called once, when the exchange no longer holds or awaits a connection. This is no plain property, since
   * V8 puts a function that is written straight into one in the old generation, and the whole call would follow it.
   */
  onRelease(release: () => void): void {
    this.#onRelease = release
  }

  onRequestStart(controller: Controller): void {
    this.#controller = controller
    // undici cannot drop a request that is queued or connecting, so one that was given up is stopped here, unsent.
    if (this.isOver) controller.abort(givenUp(this.#failure))
    else this.ctx.hop?.sending()
  }

  onResponseStart(_: Controller, status: number, parsed: ParsedHeaders, statusText?: string): void {
    if (status < 200 || this.isOver) return
    this.ctx.hop?.receiving(status)
    const response = new HttpResponse({ status, statusText, headers: toHeaders(parsed) })
    this.#response = response
    try {
      // These end with their head. undici 7 takes their Content-Length for a promise of a body, and fails when none comes.
      if (status === 204 || status === 304) this.#finish(response)
      else this.#sink = this.#sinkFor(response, parsed)
    } catch (error) {
      this.fail(error)
    }
  }

  onResponseData(_: Controller, chunk: Uint8Array): void {
    if (!this.isOver) this.#sink?.write(chunk)
  }

  onResponseEnd(): void {
    // The hop lasts until a streamed answer has been read, which its caller may never do.
    if (!this.isOver) recordOf(this.ctx.hop)?.upload?.end()
    this.#release()
    if (!this.isOver) this.#sink?.end()
  }

  onResponseError(_: Controller | undefined, cause: Error): void {
    this.#release()
    if (!this.isOver) this.fail(explainFailure(this.ctx, cause, this.#controller !== undefined))
  }

  pause(): void {
    if (this.#hasArrived) return
    this.#controller?.pause()
    const { request, options } = this.ctx
    const { idleTimeout = DEFAULT_IDLE_TIMEOUT } = options
    if (!this.isWanted || idleTimeout === false || this.isOver) return
    // A body that its reader has left would keep a limited connection for ever.
    const giveWay = (): void => {
      if (!this.isWanted?.()) return
      const reason = `the body was not read for ${idleTimeout} ms, and another call needs its connection`
      this.fail(new TimeoutError(reason, { request, option: 'idleTimeout', duringTrip: false }))
    }
    this.#unread ??= setInterval(giveWay, Math.min(idleTimeout, LONGEST_DELAY)).unref()
  }

  resume(): void {
    clearInterval(this.#unread)
    this.#unread = undefined
    // undici's parser is shared by the whole process and is not re-entrant, and this may run inside its callback.
    if (this.#controller?.paused) queueMicrotask(() => this.#hasArrived || this.#controller?.resume())
  }

  readonly fail = (error: unknown): void => {
    if (this.isOver) return
    this.isOver = true
    this.#failure = error
    this.#unsubscribe?.()
    clearInterval(this.#unread)
    this.#sink?.destroy(error)
    const response = this.#response
    const stands = response && (this.#isBodyNeeded ? outlivesBody(this.ctx, response, error) : !this.ctx.aborted)
    if (stands) this.#resolve(response)
    else this.#reject(error)
    if (this.#hasArrived) return
    const reason = givenUp(this.#failure)
    this.#stopWaiting?.(reason)
    this.#controller?.abort(reason)
  }

  /** For an error that was thrown in place of sending, after which undici reports nothing. */
  failUnsent(error: unknown): void {
    this.#release()
    this.fail(error)
  }

  #release(): void {
    if (!this.#hasArrived) this.#onRelease?.()
    this.#hasArrived = true
  }

  #finish(response?: HttpResponse): void {
    this.isOver = true
    this.#unsubscribe()
    if (this.#unread) clearInterval(this.#unread)
    if (response) this.#resolve(response)
  }

  #sinkFor(response: HttpResponse, parsed: ParsedHeaders): BodySink {
    const ctx = this.ctx
    const { request } = ctx
    const { headers } = response
    if (request.method === 'HEAD') return this.#skipBody(response)
    // A followed redirect's body is thrown away, so its coding, its size and its progress do not matter.
    if (isRedirect(response) && ctx.options.redirect !== 'manual') return this.#skipBody(response, REDIRECT_BODY_WAIT)

    checkFraming(parsed, request)
    const encoding = ctx.options.decompress === false ? null : headers.get('content-encoding')
    let codings = encoding === null ? undefined : codingsOf(encoding, request)
    const inTransfer = transferCodingsOf(headers.get('transfer-encoding'), request)
    const isWhole = (codings ?? inTransfer) !== undefined && isFramed(headers)
    if (codings?.length) {
      headers.delete('content-encoding')
      headers.delete('content-length')
    }
    if (inTransfer) {
      codings = [...(codings ?? []), ...inTransfer]
      headers.delete('transfer-encoding')
    }

    const last = (source: Flow): BodySink => {
      if (isStreamedTo(ctx, response)) {
        const sink = new StreamSink(source, () => this.#finish())
        response.stream = sink.stream
        this.#response = undefined
        this.#resolve(response)
        return sink
      }
      return new BufferSink(source, new BodyMeter(ctx, headers, false), (body) => {
        response.content = body
        this.#finish(response)
      })
    }
    if (!codings) return last(this)
    const open = codings.reduce(
      (next, coding) => (source) => new DecodingSink({ coding, request, isWhole }, source, next),
      last,
    )
    return open(this)
  }

  /** Reading a body to its end keeps the connection, which is worth `wait` ms at most. */
  #skipBody(response: HttpResponse, wait?: number): BodySink {
    this.#isBodyNeeded = false
    const hangUp = (): void => {
      this.#finish(response)
      this.#controller?.abort(givenUp())
    }
    const timer = wait && setTimeout(hangUp, wait)
    return {
      write: () => {},
      end: () => {
        clearTimeout(timer)
        this.#finish(response)
      },
      destroy: () => clearTimeout(timer),
    }
  }
}
