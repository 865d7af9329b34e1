import type { ClientHttp2Stream, IncomingHttpStatusHeader } from 'node:http2'
import { isOneShot } from '../../../message/body-source.js'
import { builtin } from '../builtin.js'
import type { Exchange } from '../exchange.js'
import { explainFailure } from '../failure.js'
import { toDispatch } from '../outgoing.js'
import { asUnread, causeOfClose, needsHttp1 } from './early-close.js'
import { announcedLength, requestHead, responseHeaders } from './fields.js'
import { type Report, report } from './report.js'
import type { Session } from './session.js'
import type { SessionPool } from './session-pool.js'
import { upload } from './upload.js'

const END_STREAM = 1
/** How long, in ms, a server has to end a stream whose response can have no body. */
const END_WAIT = 100
/** What a server takes without reading. A larger body can stall, and shows that only if it goes in pieces. */
const FIRST_WINDOW = 65_535
const WITH_BODY = { endStream: false }
const WITHOUT_BODY = { endStream: true }

/** One request on a session. It feeds an exchange, and is that exchange's controller, as undici would be. */
export class Stream {
  paused = false
  readonly #exchange: Exchange
  readonly #session: Session
  readonly #stream: ClientHttp2Stream
  readonly #report: Report | undefined
  readonly #isInHand: boolean
  /** The socket's counts when the request began, and when the last of it was written. */
  readonly #bytesRead: number
  #bytesWritten: number
  #hasMoved = false
  #hasHead = false
  /** Whether the server has said that the response is complete. */
  #isWhole = false
  #isOver = false
  #wasReset = false
  #isResting = false
  #error: Error | undefined = undefined

  /** Sends the request, or throws. One that the server leaves unread is handed back to `pool`. */
  constructor(exchange: Exchange, session: Session, authority: string, pool: SessionPool) {
    this.#exchange = exchange
    this.#session = session
    const request = toDispatch(exchange.ctx, (error) => this.#hasMoved || exchange.fail(error), FIRST_WINDOW)
    const body = (request.body ?? '') as string | Uint8Array | AsyncIterable<Uint8Array>
    const isInHand = typeof body === 'string' || ArrayBuffer.isView(body)
    const size = isInHand ? Buffer.byteLength(body) : undefined
    this.#report = report(request)
    let stream: ClientHttp2Stream
    try {
      stream = session.http2.request(requestHead(request, authority, size), size === 0 ? WITHOUT_BODY : WITH_BODY)
    } catch (error) {
      this.#report?.failed(error)
      throw error
    }
    this.#report?.sent(session.socket)
    this.#stream = stream
    this.#isInHand = isInHand
    this.#bytesRead = session.socket.bytesRead
    this.#bytesWritten = session.socket.bytesWritten
    session.enter(stream.id)

    // Node emits the same events for END_STREAM as for a reset with NO_ERROR. Only a true end comes before the close.
    const { push } = stream
    const watchedPush: typeof push = (chunk) => {
      if (chunk === null) this.#onLastFrame()
      return push.call(stream, chunk && owned(chunk))
    }
    // Named first, for the reason given at `Exchange.onRelease`.
    stream.push = watchedPush
    stream.on('response', this.#onHead as never)
    stream.on('error', (error) => {
      this.#error = error
    })
    stream.on('close', () => {
      this.#onClose(pool)
      this.#noteRest()
      session.leave(this.#wasReset)
    })
    exchange.onRequestStart(this)
    if (size === 0 || stream.destroyed) return
    stream.on('finish', () => {
      this.#bytesWritten = session.socket.bytesWritten
      this.#noteRest()
    })
    if (isInHand) stream.end(body)
    else upload(stream, body, announcedLength(request)).catch((error) => this.#fail(error))
  }

  pause(): void {
    if (this.#isWhole) return
    this.paused = true
    this.#stream.pause()
    this.#noteRest()
  }

  resume(): void {
    this.paused = false
    this.#stream.resume()
    this.#noteRest()
  }

  #noteRest(): void {
    const isResting = this.paused && this.#stream.writableFinished && !this.#stream.destroyed
    if (isResting === this.#isResting) return
    this.#isResting = isResting
    this.#session.rest(isResting ? 1 : -1)
  }

  abort(reason: Error): void {
    this.#report?.failed(reason)
    this.#reset()
  }

  #reset(): void {
    this.#isOver = true
    // This resets with CANCEL. `close` would end the upload first, and the server would take a part for the whole.
    if (this.#stream.destroyed) return
    this.#wasReset = true
    this.#session.liveness.abandoned(this.#bytesRead)
    builtin('node:stream').addAbortSignal(AbortSignal.abort(), this.#stream)
  }

  readonly #onHead = (head: IncomingHttpStatusHeader, flags: number, raw: string[]): void => {
    if (this.#isOver) return
    this.#hasHead = true
    const headers = responseHeaders(raw, this.#session.maxHeaderSize)
    if (!headers) {
      this.#fail(Object.assign(new Error('Headers Overflow Error'), { code: 'UND_ERR_HEADERS_OVERFLOW' }))
      return
    }
    this.#stream.on('data', this.#onData).on('end', this.#onEnd)
    const { ctx } = this.#exchange
    const status = head[':status'] as number
    this.#report?.answered(status, raw)
    this.#exchange.onResponseStart(this, status, headers, '')
    if (flags & END_STREAM || this.#isOver) return
    if (status !== 204 && status !== 304 && ctx.request.method !== 'HEAD') return
    // These end with their head, as on HTTP/1.1. A stream left open would hold its place, and the process, for ever.
    this.#complete()
    const timer = setTimeout(() => this.#reset(), END_WAIT)
    this.#stream.on('close', () => clearTimeout(timer))
  }

  readonly #onData = (chunk: Uint8Array): void => this.#exchange.onResponseData(this, owned(chunk))

  /** What has arrived is handed over at once, since Node drops it if the connection then closes. */
  #onLastFrame(): void {
    if (this.#stream.closed || this.#stream.destroyed) return
    this.#isWhole = true
    this.#session.liveness.delivered(this.#bytesWritten)
    if (this.paused) this.resume()
  }

  readonly #onEnd = (): void => {
    if (this.#isOver) return
    if (!this.#isWhole) {
      this.#stream.destroy()
      return
    }
    this.#complete()
    // The answer came before the upload's end, and the rest is not wanted.
    if (!this.#stream.writableFinished && (!this.#isInHand || this.#stream.writableLength > 0)) this.#reset()
  }

  #onClose(pool: SessionPool): void {
    if (this.#isOver) return
    const stream = this.#stream
    const session = this.#session
    if (this.#hasHead) {
      stream.off('data', this.#onData)
      for (let chunk = stream.read(); chunk; chunk = stream.read()) this.#onData(chunk)
      if (this.#isWhole && stream.readableLength === 0) this.#onEnd()
      else this.#fail(causeOfClose(stream, session, this.#error))
      return
    }
    if (needsHttp1(stream, session)) pool.requireHttp1()
    const unread = asUnread(stream, session, this.#error)
    if (!unread) {
      this.#fail(causeOfClose(stream, session, this.#error))
      return
    }
    this.#isOver = true
    this.#report?.failed(unread.cause)
    const { ctx } = this.#exchange
    ctx.hop?.refused(true)
    if (unread.mayMove && !isOneShot(ctx.request.body) && !ctx.aborted) {
      this.#hasMoved = true
      ctx.hop?.connecting()
      pool.send(this.#exchange)
    } else this.#exchange.fail(explainFailure(ctx, unread.cause, false))
  }

  #complete(): void {
    this.#isOver = true
    this.#report?.completed()
    this.#exchange.onResponseEnd()
  }

  #fail(error: Error): void {
    if (this.#isOver) return
    this.abort(error)
    this.#exchange.onResponseError(undefined, error)
  }
}

/**
 * Node gives a view of all that it read from the socket. A paused stream would keep the whole of it in memory, and a
 * caller could see, or detach, other calls' bytes.
 */
function owned(chunk: Uint8Array): Uint8Array {
  if (chunk.length === chunk.buffer.byteLength) return chunk
  const copy = Buffer.allocUnsafeSlow(chunk.length)
  copy.set(chunk)
  return copy
}
