import type { ClientHttp2Session } from 'node:http2'
import type { Socket } from 'node:net'
import { builtin } from '../builtin.js'
import type { Route } from '../connect/router.js'
import { Liveness } from './liveness.js'

// A paused stream holds at most its own window. Node hands back the session's at once, so the others go on.
const STREAM_WINDOW = 4 * 1024 * 1024
const SESSION_WINDOW = 32 * 1024 * 1024
/** What Node admits until the server has acknowledged our settings. */
const FIRST_HEADER_LIMIT = 64 * 1024 + 1

/** Stream ids are odd, have 31 bits, and are never used again. */
const LAST_STREAM_ID = 2 ** 31 - 1

// Servers take many resets for an attack, and end the connection with all that is on it. Node's does so at 1,000.
const RETIRE_AT_RESETS = 500
/** Every open stream may yet be reset, so those count too. */
const MOST_RESETS = 900

const LINGER = 1000

/** nginx sends a value's trailing space, and Node would drop the whole header. Node 20 has no such switch. */
const KEEP_PADDED_HEADERS = { strictFieldWhitespaceValidation: false }

/** One HTTP/2 connection: how many more streams it takes, and why it ended. */
export class Session {
  readonly http2: ClientHttp2Session
  readonly socket: Socket
  readonly liveness: Liveness
  readonly maxHeaderSize: number
  /** The last stream that the server will answer, once it has sent GOAWAY. */
  lastId = Infinity
  /** The error code of the server's GOAWAY, or 0. */
  goawayCode = 0
  streams = 0
  wasUsed = false
  /** Whether the server has yet to say how many streams it takes. */
  isNew = true
  readonly #retiresAt: number
  readonly #onChange: () => void
  #error: Error | undefined = undefined
  /** One stream may go before the server's limit is known. */
  #limit = 1
  #resets = 0
  #unconfirmedResets = 0
  #resting = 0
  #isWanted = true
  #isHeld = true
  #hasIds = true
  #hasEnded = false

  /** `onChange` is called when there may be room for a stream, and when the session stops taking any. */
  constructor(route: Route, socket: Socket, onChange: () => void) {
    const { maxHeaderSize } = route
    this.#retiresAt = route.retirement()
    this.maxHeaderSize = maxHeaderSize
    this.socket = socket
    this.#onChange = onChange
    const http2 = builtin('node:http2').connect(route.url.origin, {
      createConnection: () => socket,
      // Node's own limits would reset streams without saying why. The windows and `maxHeaderSize` bound memory.
      maxSessionMemory: 2 ** 20,
      maxOutstandingPings: 2 ** 16,
      maxHeaderListPairs: 2 ** 16,
      ...KEEP_PADDED_HEADERS,
      settings: { enablePush: false, initialWindowSize: STREAM_WINDOW, maxHeaderListSize: 2 ** 24 - 1 },
    })
    // Datadog wraps `request` on each session, and would trace a second time what it hears of on undici's channels.
    Reflect.deleteProperty(http2, 'request')
    this.http2 = http2
    this.liveness = new Liveness(this, socket, onChange)
    const readLimit = (): void => {
      if (http2.destroyed) return
      this.isNew = false
      this.#limit = http2.remoteSettings.maxConcurrentStreams ?? Infinity
      onChange()
    }
    if (maxHeaderSize > FIRST_HEADER_LIMIT) {
      this.#limit = 0
      http2.once('localSettings', () => http2.on('remoteSettings', readLimit) && readLimit())
    } else http2.on('remoteSettings', readLimit)
    const noteError = (error: Error): void => {
      this.#error ??= error
    }
    socket.on('error', noteError).on('close', () => this.end())
    http2.on('error', noteError).on('close', () => this.end())
    http2.once('connect', () => http2.destroyed || http2.setLocalWindowSize(SESSION_WINDOW))
    http2.on('goaway', (code, lastId) => {
      this.goawayCode ||= code
      this.lastId = Math.min(this.lastId, lastId)
      // Node is in the middle of reading the frame, and has yet to close the streams that it refuses.
      setImmediate(onChange)
    })
  }

  /** Whether it takes new streams, now or later. */
  get isOpen(): boolean {
    const { closed, destroyed } = this.http2
    if (closed || destroyed || this.socket.destroyed || this.lastId !== Infinity || !this.#hasIds) return false
    if (this.isRetired || this.#resets + this.streams >= MOST_RESETS) return false
    return this.liveness.state !== 'silent' && !this.liveness.isCutOff
  }

  get hasRoom(): boolean {
    return this.streams + this.#unconfirmedResets < this.#limit && this.liveness.state === 'heard' && this.isOpen
  }

  /** Whether it only finishes its streams, because so many others were reset or it is old. Any gets to serve once. */
  get isRetired(): boolean {
    return this.#resets >= RETIRE_AT_RESETS || (this.wasUsed && !this.isNew && performance.now() >= this.#retiresAt)
  }

  /** Whether the connection is gone, and not just one of its streams. */
  get isLost(): boolean {
    return this.http2.destroyed || this.socket.destroyed
  }

  /** The `cause` for every call that the connection's end fails. It is one object, so that they count as one event. */
  loss(reported?: Error): Error {
    this.#error ??=
      reported ?? Object.assign(new Error('the server ended the HTTP/2 connection'), { code: 'ECONNRESET' })
    return this.#error
  }

  /** Sets whether calls wait for a stream, and so need the process kept alive. */
  hold(isWanted: boolean): void {
    this.#isWanted = isWanted
    this.#keepProcess()
  }

  /** Counts the streams that wait only for their reader. Like a paused socket, they let the process exit. */
  rest(change: 1 | -1): void {
    this.#resting += change
    this.#keepProcess()
  }

  #keepProcess(): void {
    const isNeeded = !this.#hasEnded && (this.#isWanted || this.streams > this.#resting)
    if (isNeeded === this.#isHeld) return
    this.#isHeld = isNeeded
    if (isNeeded) this.socket.ref()
    else this.socket.unref()
  }

  enter(id: number | undefined): void {
    this.wasUsed = true
    if (id === LAST_STREAM_ID) this.#hasIds = false
    this.streams++
    this.#keepProcess()
    this.liveness.expect()
  }

  /** A server may go on counting a stream that we reset, so at the limit its place is free only after a round trip. */
  leave(wasReset: boolean): void {
    if (wasReset && this.isOpen && this.streams + this.#unconfirmedResets >= this.#limit) {
      this.#unconfirmedResets++
      this.http2.ping(() => {
        this.#unconfirmedResets--
        queueMicrotask(this.#onChange)
      })
    }
    if (wasReset) this.#resets++
    this.streams--
    this.#onChange()
  }

  end(error?: Error): void {
    this.#error ??= error
    if (this.#hasEnded) return
    this.#hasEnded = true
    this.liveness.stop()
    this.http2.destroy(error)
    if (!this.socket.destroyed) {
      // Node waits for the server to close its side, which a dead one never does.
      this.hold(false)
      setTimeout(() => this.socket.destroy(), error ? 0 : LINGER).unref()
    }
    queueMicrotask(this.#onChange)
  }
}
