import type { Socket } from 'node:net'
import type { TLSSocket } from 'node:tls'
import { InvalidRequestError } from '../../errors/request.js'
import { AsyncContext } from '../../message/callbacks.js'
import { codeOf } from '../network-error.js'
import type { Target } from '../undici/dialer.js'
import { explainFailure } from '../undici/failure.js'
import { Opening } from '../undici/opening.js'
import type { Call, Sender } from './call.js'
import { report } from './report.js'
import { Session } from './session.js'
import { Stream } from './stream.js'

/** An opening that is older than this, in ms, is begun again when the call that it was made for gives up. */
const STALLED_AFTER = 1000

/** What an origin needs from the transport around it. */
export interface Surroundings {
  readonly maxSessions: number | undefined
  readonly connectTimeout: number | false
  readonly maxHeaderSize: number
  dial(origin: string, target: Target, opening: Opening): Promise<Socket>
  /** The server chose HTTP/1.1 on `socket`, or asked for it on a stream. */
  onHttp1(origin: Origin, socket?: Socket): void
  sendOverHttp1(call: Call): void
  /** It has no connection and no call left. */
  onEmpty(origin: Origin): void
}

interface Waiting {
  readonly caller: AsyncContext
  readonly unsubscribe: () => void
}

/** The sessions to one server, and the calls that wait for a stream on them. */
export class Origin implements Sender {
  readonly key: string
  readonly url: URL
  readonly #authority: string
  readonly #servername: string | undefined
  readonly #around: Surroundings
  readonly #waiting = new Map<Call, Waiting>()
  #sessions: Session[] = []
  #dialling: { opening: Opening; since: number; madeFor: Call | undefined } | undefined
  #isClosing = false
  #needsHttp1 = false

  constructor(key: string, origin: string, servername: string | undefined, around: Surroundings) {
    this.key = key
    this.url = new URL(origin)
    this.#authority = this.url.host
    this.#servername = servername
    this.#around = around
  }

  send(call: Call): void {
    if (this.#needsHttp1) {
      this.#around.sendOverHttp1(call)
      return
    }
    const session = this.#waiting.size === 0 && this.#sessions.find(hasRoom)
    if (session) {
      this.#start(call, session)
      return
    }
    if (call.ctx.aborted) return
    const unsubscribe = call.ctx.onAbort(() => this.#giveUp(call))
    this.#waiting.set(call, { caller: new AsyncContext(), unsubscribe })
    this.#advance()
    // A wait for the connection is the server's time. A wait for a stream is not.
    if (this.#waiting.has(call) && (!this.#dialling || this.#sessions.some(isOpen))) call.ctx.hop?.queued()
  }

  requireHttp1(socket?: Socket): void {
    this.#needsHttp1 = this.#isClosing = true
    this.#around.onHttp1(this, socket)
    for (const call of this.#waiting.keys()) this.#take(call, () => this.send(call))
  }

  /** Ends each session once it has nothing left to do. */
  close(): void {
    this.#isClosing = true
    this.#advance()
  }

  readonly #isWanted = (): boolean => this.#waiting.size > 0

  #start(call: Call, session: Session): void {
    const { ctx, exchange } = call
    exchange.isWanted = this.#isWanted
    try {
      new Stream(call, session, this.#authority, this)
    } catch (cause) {
      const isNodes = /^ERR_(HTTP2_|INVALID_HTTP_TOKEN)|^UND_ERR_REQ_/.test(codeOf(cause))
      const { request } = ctx
      exchange.fail(isNodes ? new InvalidRequestError((cause as Error).message, { request, cause }) : cause)
    }
  }

  #take(call: Call, then: () => void): void {
    const { caller, unsubscribe } = this.#waiting.get(call) as Waiting
    this.#waiting.delete(call)
    unsubscribe()
    caller.enter(then)
  }

  readonly #advance = (): void => {
    for (const call of this.#waiting.keys()) {
      const session = this.#sessions.find(hasRoom)
      if (!session) break
      this.#take(call, () => this.#start(call, session))
    }
    const isWanted = this.#waiting.size > 0
    for (const session of this.#sessions) {
      if (session.streams > 0 || (session.isOpen && (isWanted || !this.#isClosing))) session.hold(isWanted)
      else this.#drop(session)
    }
    if (this.#waiting.size > 0) {
      if (!this.#dialling && this.#mayDial()) this.#dial()
      return
    }
    this.#stopDialling()
    if (this.#sessions.length === 0) this.#around.onEmpty(this)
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
    const { maxSessions } = this.#around
    if (maxSessions === undefined) return open.length === 0
    // A retired session may carry a stream that never ends, and no call should wait for that.
    const counted = this.#sessions.filter((session) => !session.isRetired)
    return counted.length < maxSessions && !open.some((session) => session.isNew)
  }

  #dial(): void {
    const opening = new Opening(this.#around.connectTimeout, (error, socket) => {
      if (this.#dialling?.opening !== opening) return
      this.#dialling = undefined
      if (!socket) this.#failWaiting(error as Error)
      else if ((socket as TLSSocket).alpnProtocol === 'h2') this.#open(socket)
      else this.requireHttp1(socket)
      // A failed second connection is tried again when a stream ends, and not in a loop.
      if (socket || this.#waiting.size === 0) this.#advance()
      if (this.#sessions.length > 0) for (const { ctx } of this.#waiting.keys()) ctx.hop?.queued()
    })
    this.#dialling = { opening, since: performance.now(), madeFor: [...this.#waiting.keys()].at(-1) }
    const { origin, host, protocol, port } = this.url
    const hostname = this.url.hostname.replace(/^\[|\]$/g, '')
    const target = { host, hostname, protocol, port, servername: this.#servername, offersHttp2: true }
    this.#around.dial(origin, target, opening).then(opening.succeed, opening.fail)
  }

  #open(socket: Socket): void {
    try {
      this.#sessions.push(new Session(this.url.origin, socket, this.#around.maxHeaderSize, this.#advance))
    } catch (error) {
      socket.destroy()
      this.#failWaiting(error as Error)
    }
  }

  #stopDialling(): void {
    const dialling = this.#dialling
    this.#dialling = undefined
    dialling?.opening.fail(new Error('The connection is no longer needed'))
  }

  /** Steady traffic always has someone waiting, and would otherwise keep a stuck handshake for ever. */
  #giveUp(call: Call): void {
    this.#waiting.delete(call)
    const dialling = this.#dialling
    if (dialling?.madeFor === call) {
      if (performance.now() - dialling.since > STALLED_AFTER) this.#stopDialling()
      else dialling.madeFor = [...this.#waiting.keys()].at(-1)
    }
    // Calls that share a signal are aborted one by one, and none of them may start meanwhile.
    queueMicrotask(this.#advance)
  }

  #failWaiting(error: Error): void {
    if (this.#sessions.some(isOpen)) return
    for (const call of [...this.#waiting.keys()]) {
      if (this.#waiting.has(call)) this.#take(call, () => failUnsent(call, error))
    }
  }
}

/** Agents hear of a request when it gets its stream, since undici tells them of one that goes to HTTP/1.1 after all. */
function failUnsent({ ctx, exchange }: Call, error: Error): void {
  const { origin, method, url } = ctx.request
  report({ origin, method, path: url.pathname + url.search, headers: [] })?.failed(error)
  exchange.fail(explainFailure(ctx, error, false))
}

const hasRoom = (session: Session): boolean => session.hasRoom
const isOpen = (session: Session): boolean => session.isOpen
