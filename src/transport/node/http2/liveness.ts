import type { Socket } from 'node:net'
import { SLOW_BYTES_PER_MS } from '../../../options/defaults.js'
import type { Session } from './session.js'

const TICK = 250
const PING_AFTER = 4000
const DEAD_AFTER = 10_000
const IDLE_AFTER = 60_000
/** How long, beyond two round trips, new calls wait for a PING's answer before they look for another connection. */
const PATIENCE = 100
/** About the most that the buffers between two hosts hold. */
const LONGEST_BACKLOG = 4 * 1024 * 1024
/** Giving up a line fails its calls, so this allows for one that is slower still than the default timeout does. */
const SLOWEST_BYTES_PER_MS = SLOW_BYTES_PER_MS / 2

interface Handle {
  readonly writeQueueSize: number
  getpeername?(into: object): number
}

/**
 * Whether a connection still reaches its server. A doubt is cheap: it only keeps new calls away until the server is
 * heard again. Ending the connection fails the calls on it, so that waits until not even a slow line explains it.
 */
export class Liveness {
  /** `asked` while a PING is out, and `silent` once its answer is late. */
  state: 'heard' | 'asked' | 'silent' = 'heard'
  readonly #session: Session
  readonly #socket: Socket
  readonly #onChange: () => void
  readonly #watch = setInterval(() => this.#check(), TICK).unref()
  #overdue: ReturnType<typeof setTimeout> | undefined
  #roundTrip = 0
  #bytesRead = 0
  #bytesDelivered = 0
  /** How long the bytes ahead of the PING may take. */
  #backlogTime = 0
  #silence = 0
  #isAwaited = false

  constructor(session: Session, socket: Socket, onChange: () => void) {
    this.#session = session
    this.#socket = socket
    this.#onChange = onChange
    const openedAt = performance.now()
    session.http2.once('remoteSettings', () => {
      this.#roundTrip = performance.now() - openedAt
    })
  }

  /**
   * Whether a write is stuck on a socket that the peer has reset. Node can miss that write's failure, and reads nothing
   * until a write ends, so no event comes. `remoteAddress` would not tell, since it is cached.
   */
  get isCutOff(): boolean {
    const { _handle: handle } = this.#socket as { _handle?: Handle | null }
    return !!handle?.writeQueueSize && (handle.getpeername?.({}) ?? 0) < 0
  }

  /** A request has left, so an answer is due. */
  expect(): void {
    if (!this.#isAwaited) this.#silence = 0
    this.#isAwaited = true
  }

  /** The server has shown that it got the first `bytesWritten` bytes. */
  delivered(bytesWritten: number): void {
    this.#bytesDelivered = Math.max(this.#bytesDelivered, bytesWritten)
  }

  /** A call gave up, and its retry must not meet the same silence. `bytesRead` is the count when it was sent. */
  abandoned(bytesRead: number): void {
    const isQuiet = this.#socket.bytesRead === bytesRead || (this.#silence > 0 && !this.#hasNews)
    if (isQuiet) this.#ask()
  }

  stop(): void {
    clearInterval(this.#watch)
    clearTimeout(this.#overdue)
  }

  get #hasNews(): boolean {
    return this.#socket.bytesRead !== this.#bytesRead
  }

  #ask(): void {
    const { http2 } = this.#session
    if (this.state !== 'heard' || http2.destroyed) return
    this.state = 'asked'
    this.#bytesRead = this.#socket.bytesRead
    const { bytesWritten } = this.#socket
    this.#backlogTime = Math.min(bytesWritten - this.#bytesDelivered, LONGEST_BACKLOG) / SLOWEST_BYTES_PER_MS
    const onAnswer = (error: Error | null): void => {
      if (error) return
      this.delivered(bytesWritten)
      this.#hear()
    }
    // Node sends no PING after a GOAWAY, and a stream that is being finished may rightly be silent.
    if (http2.closed) http2.settings({}, onAnswer)
    else http2.ping(onAnswer)
    // In two halves, since a process that was busy runs its timers before it reads an answer that came in time.
    const afterHalf = (then: () => void): void => {
      this.#overdue = setTimeout(then, PATIENCE / 2 + this.#roundTrip).unref()
    }
    afterHalf(() => afterHalf(this.#onOverdue))
  }

  readonly #onOverdue = (): void => {
    if (this.#hasNews) this.#hear()
    else {
      this.state = 'silent'
      this.#onChange()
    }
  }

  #hear(): void {
    this.#bytesRead = this.#socket.bytesRead
    this.#silence = this.#backlogTime = 0
    this.#isAwaited = this.#session.streams > 0
    if (this.state === 'heard') return
    this.state = 'heard'
    clearTimeout(this.#overdue)
    queueMicrotask(this.#onChange)
  }

  #check(): void {
    // What came before the reset is read first, if Node still reads.
    if (this.isCutOff) setImmediate(() => this.#fail('the server reset the connection', 'ECONNRESET'))
    if (this.#hasNews) {
      this.#hear()
      return
    }
    this.#silence += TICK
    if (!this.#isAwaited && !this.#session.isNew) {
      if (this.#silence >= IDLE_AFTER) this.#session.end()
    } else if (this.#silence >= DEAD_AFTER + this.#backlogTime) {
      this.#fail('the server did not answer an HTTP/2 PING', 'ETIMEDOUT')
    } else if (this.#silence >= PING_AFTER && !this.#session.isNew) this.#ask()
  }

  #fail(reason: string, code: string): void {
    this.#session.end(Object.assign(new Error(reason), { code }))
  }
}
