import type { Socket } from 'node:net'
import { InvalidRequestError } from '../../../errors/request.js'
import { AsyncContext } from '../../../message/callbacks.js'
import { codeOf } from '../../network-error.js'
import type { ConnectAttempt } from '../connect/connect-attempt.js'
import type { Route } from '../connect/router.js'
import { targetOf } from '../connect/socket.js'
import type { Exchange } from '../exchange.js'
import { explainFailure } from '../failure.js'
import type { PoolStatus } from '../pool-status.js'
import { report } from './report.js'
import { Session } from './session.js'
import { Stream } from './stream.js'

/** An attempt to connect that is older than this, in ms, is begun again when the request that it was made for gives up. */
const STALLED_AFTER = 1000

export type SendOverHttp1 = (exchange: Exchange, spare?: Socket) => void

interface Owner {
  sendOverHttp1: SendOverHttp1
  /** The server chose HTTP/1.1 in the handshake, or asked for it on a stream. */
  onHttp1(): void
  /** The pool has no connection and no request left. */
  onEmpty(): void
}

/** The HTTP/2 sessions to one server, and the requests that wait for a stream on them. */
export class SessionPool {
  readonly #route: Route
  readonly #servername: string | undefined
  readonly #owner: Owner
  readonly #waiting = new Map<Exchange, AsyncContext>()
  #sessions: Session[] = []
  #dialling: { attempt: ConnectAttempt; since: number; madeFor: Exchange | undefined } | undefined
  #onClosed: (() => void) | undefined
  #needsHttp1 = false

  constructor(route: Route, servername: string | undefined, owner: Owner) {
    this.#route = route
    this.#servername = servername
    this.#owner = owner
  }

  status(): PoolStatus {
    const key = this.#route.url.origin
    const running = this.#sessions.reduce((sum, { streams }) => sum + streams, 0)
    return { key, protocol: 'h2', connections: this.#sessions.length, running, waiting: this.#waiting.size }
  }

  send(exchange: Exchange): void {
    const session = this.#waiting.size === 0 && this.#sessions.find(hasRoom)
    if (this.#needsHttp1) this.#sendOverHttp1(exchange)
    else if (session) this.#start(exchange, session)
    else if (!exchange.isOver) this.#enqueue(exchange)
  }

  #enqueue(exchange: Exchange): void {
    this.#waiting.set(exchange, new AsyncContext())
    exchange.onGiveUp(() => this.#giveUp(exchange))
    this.#advance()
    // A wait for the connection is the server's time. A wait for a stream is not.
    if (this.#waiting.has(exchange) && (!this.#dialling || this.#sessions.some(isOpen))) exchange.ctx.hop?.queued()
  }

  /** Moves waiting and later requests to HTTP/1.1. The first may use `socket`, on which the server declined. */
  requireHttp1(socket?: Socket): void {
    this.#needsHttp1 = true
    this.#owner.onHttp1()
    // undici listens for data on a socket that it has taken.
    if (socket) setImmediate(() => socket.listenerCount('readable') || socket.destroy())
    let spare = socket
    for (const exchange of this.#waiting.keys()) {
      this.#take(exchange, () => this.#sendOverHttp1(exchange, spare))
      spare = undefined
    }
  }

  /** Ends each session once it has nothing left to do. */
  close(): Promise<void> {
    return new Promise((resolve) => {
      this.#onClosed = resolve
      this.#advance()
    })
  }

  #sendOverHttp1(exchange: Exchange, spare?: Socket): void {
    try {
      this.#owner.sendOverHttp1(exchange, spare)
    } catch (error) {
      exchange.failUnsent(error)
    }
  }

  readonly #isWanted = (): boolean => this.#waiting.size > 0

  #start(exchange: Exchange, session: Session): void {
    exchange.isWanted = this.#isWanted
    try {
      new Stream(exchange, session, this.#route.url.host, this)
    } catch (cause) {
      const isNodes = /^ERR_(HTTP2_|INVALID_HTTP_TOKEN)|^UND_ERR_REQ_/.test(codeOf(cause))
      const { request } = exchange.ctx
      exchange.fail(isNodes ? new InvalidRequestError((cause as Error).message, { request, cause }) : cause)
    }
  }

  #take(exchange: Exchange, then: () => void): void {
    const caller = this.#waiting.get(exchange)
    this.#waiting.delete(exchange)
    caller?.enter(then)
  }

  readonly #advance = (): void => {
    for (const exchange of this.#waiting.keys()) {
      const session = this.#sessions.find(hasRoom)
      if (!session) break
      this.#take(exchange, () => this.#start(exchange, session))
    }
    const isWanted = this.#waiting.size > 0
    const isClosing = this.#needsHttp1 || this.#onClosed
    for (const session of this.#sessions) {
      if (session.streams > 0 || (session.isOpen && (isWanted || !isClosing))) session.hold(isWanted)
      else this.#drop(session)
    }
    if (this.#waiting.size > 0) {
      if (!this.#dialling && this.#mayDial()) this.#dial()
      return
    }
    this.#stopDialling()
    if (this.#sessions.length > 0) return
    this.#owner.onEmpty()
    this.#onClosed?.()
  }

  #drop(session: Session): void {
    this.#sessions = this.#sessions.filter((other) => other !== session)
    session.end()
    if (session.liveness.state === 'silent') return
    // A server that takes nothing on a connection would do the same on the next.
    if (session.isNew || session.lastId === 0 || !session.wasUsed) this.#failWaiting(session.loss())
  }

  /** Without `connections`, one session takes streams. With it, as many as that may exist, those that drain included. */
  #mayDial(): boolean {
    const open = this.#sessions.filter(isOpen)
    const { maxConnections } = this.#route
    if (maxConnections === Infinity) return open.length === 0
    // A retired session may carry a stream that never ends, and no call should wait for that.
    const counted = this.#sessions.filter((session) => !session.isRetired)
    return counted.length < maxConnections && !open.some((session) => session.isNew)
  }

  #dial(): void {
    const target = { ...targetOf(this.#route.url), servername: this.#servername, offersHttp2: true }
    const attempt: ConnectAttempt = this.#route.connect(target, ({ socket, error }) => {
      if (this.#dialling?.attempt !== attempt) return
      this.#dialling = undefined
      if (error) this.#failWaiting(error)
      else if ('alpnProtocol' in socket && socket.alpnProtocol === 'h2') this.#open(socket)
      else this.requireHttp1(socket)
      // A failed second connection is tried again when a stream ends, and not in a loop.
      if (socket || this.#waiting.size === 0) this.#advance()
      if (this.#sessions.length > 0) for (const { ctx } of this.#waiting.keys()) ctx.hop?.queued()
    })
    this.#dialling = { attempt, since: performance.now(), madeFor: [...this.#waiting.keys()].at(-1) }
  }

  #open(socket: Socket): void {
    try {
      this.#sessions.push(new Session(this.#route, socket, this.#advance))
    } catch (error) {
      socket.destroy()
      this.#failWaiting(error as Error)
    }
  }

  #stopDialling(): void {
    const dialling = this.#dialling
    this.#dialling = undefined
    dialling?.attempt.fail(new Error('The connection is no longer needed'))
  }

  /** Steady traffic always has someone waiting, and would otherwise keep a stuck handshake for ever. */
  #giveUp(exchange: Exchange): void {
    if (!this.#waiting.delete(exchange)) return
    const dialling = this.#dialling
    if (dialling?.madeFor === exchange) {
      if (performance.now() - dialling.since > STALLED_AFTER) this.#stopDialling()
      else dialling.madeFor = [...this.#waiting.keys()].at(-1)
    }
    // Calls that share a signal are aborted one by one, and none of them may start meanwhile.
    queueMicrotask(this.#advance)
  }

  #failWaiting(error: Error): void {
    if (this.#sessions.some(isOpen)) return
    for (const exchange of [...this.#waiting.keys()]) this.#take(exchange, () => failToConnect(exchange, error))
  }
}

/** Agents hear of a request when it gets its stream, since undici tells them of one that goes to HTTP/1.1 after all. */
function failToConnect(exchange: Exchange, error: Error): void {
  const { ctx } = exchange
  const { origin, method, url } = ctx.request
  report({ origin, method, path: url.pathname + url.search, headers: [] })?.failed(error)
  exchange.fail(explainFailure(ctx, error, false))
}

const hasRoom = (session: Session): boolean => session.hasRoom
const isOpen = (session: Session): boolean => session.isOpen
