import type { Socket } from 'node:net'
import type { Client } from 'undici'
import { AsyncContext } from '../../../message/callbacks.js'
import type { Route } from '../connect/router.js'
import type { Exchange } from '../exchange.js'
import { type Dispatch, forwarded } from '../outgoing.js'
import type { PoolStatus } from '../pool-status.js'
import { withOneTrace } from '../tracing.js'
import { clientFor } from './client.js'
import { areImmediatesFake } from './fake-timers.js'
import { Queue } from './queue.js'

interface Connection {
  readonly client: Client
  /** How many the pool made before it. */
  readonly rank: number
  /** When it takes no more requests, by `performance.now()`. */
  readonly retiresAt: number
  /** How many requests its present socket has carried. */
  uses: number
  /** Whether its response has just ended. undici frees it in this turn of the event loop. */
  isFinishing: boolean
  exchange: Exchange | undefined
  closed: Promise<void> | undefined
}

/** Jest's fake timers hold up `queueMicrotask`. */
const soon = (work: () => void): void => void Promise.resolve().then(work)

type Start = (connection: Connection) => void

/** The HTTP/1.1 connections to one origin, each with one request at a time, and the requests that wait for one. */
export class Pool {
  readonly #route: Route
  readonly #onEmpty: () => void
  readonly #all = new Set<Connection>()
  /** The oldest is last, and is taken first, so that the others can time out. */
  readonly #idle: Connection[] = []
  readonly #waiting = new Queue<Start>()
  #finishing = 0
  #running = 0
  #made = 0

  constructor(route: Route, onEmpty: () => void) {
    this.#route = route
    this.#onEmpty = onEmpty
  }

  status(): PoolStatus {
    const key = this.#route.url.origin
    return {
      key,
      protocol: 'http/1.1',
      connections: this.#all.size,
      running: this.#running,
      waiting: this.#waiting.size,
    }
  }

  /** `spare` is a socket on which the server declined HTTP/2. It is used if a connection has to be opened. */
  send(exchange: Exchange, direct: Dispatch, spare?: Socket): void {
    const { forwarder } = this.#route
    const request = forwarder ? forwarded(direct, forwarder) : direct
    const start = (connection: Connection): void => {
      this.#assign(connection, exchange)
      withOneTrace(() => connection.client.dispatch(request, exchange))
      // undici refuses a bad request at once, and no event follows.
      if (exchange.isOver) this.#review(connection)
    }
    const connection = this.#waiting.size >= this.#finishing && this.#pick(spare)
    if (connection) start(connection)
    else this.#enqueue(exchange, start)
  }

  #enqueue(exchange: Exchange, start: Start): void {
    // A wait behind other requests is reported, so that it is not held against the server.
    if (this.#running + this.#waiting.size >= this.#route.maxConnections) exchange.ctx.hop?.queued()
    const caller = new AsyncContext()
    const place = this.#waiting.add((freed) => caller.enter(() => start(freed)))
    exchange.onGiveUp(() => this.#waiting.take(place))
  }

  /** Resolves when the requests that it has now have ended, and their connections are closed. */
  async close(): Promise<void> {
    if (this.#waiting.size > 0) await new Promise((reachedFront) => this.#waiting.add(reachedFront))
    this.#idle.length = 0
    for (const connection of this.#all) {
      connection.closed ??= connection.client.close().then(() => this.#remove(connection))
    }
    await Promise.all(Array.from(this.#all, ({ closed }) => closed))
  }

  #pick(spare?: Socket): Connection | undefined {
    for (let kept = this.#idle.pop(); kept; kept = this.#idle.pop()) {
      if (performance.now() < kept.retiresAt && !areImmediatesFake()) return kept
      this.#remove(kept)
    }
    return this.#all.size < this.#route.maxConnections ? this.#open(spare) : undefined
  }

  #open(spare: Socket | undefined): Connection {
    // undici cannot drop a request that is connecting: the socket would stay, and keep the process alive.
    const client = clientFor(this.#route, (attempt) => connection.exchange?.onGiveUp(attempt.fail), spare)
    const connection: Connection = {
      client,
      rank: this.#made++,
      retiresAt: this.#route.retirement(),
      uses: 0,
      isFinishing: false,
      exchange: undefined,
      closed: undefined,
    }
    client.on('drain', () => this.#review(connection))
    client.on('connectionError', () => this.#remove(connection))
    client.on('disconnect', () => {
      connection.uses = 0
      this.#review(connection)
    })
    this.#all.add(connection)
    return connection
  }

  #assign(connection: Connection, exchange: Exchange): void {
    this.#running++
    connection.exchange = exchange
    exchange.isWanted = this.#isWanted
    exchange.onRelease(() => this.#finish(connection, exchange))
  }

  #finish(connection: Connection, exchange: Exchange): void {
    this.#running--
    connection.uses++
    if (connection.exchange !== exchange) return
    // undici would never say that it is free. It is not re-entrant, so the connection goes a moment later.
    if (areImmediatesFake()) soon(() => this.#remove(connection))
    // Waiting for it costs less than a second connection. But some servers close after each answer without saying so,
    // and the next request would race that close. A socket that has been used twice shows that this one does not.
    else if (connection.uses > 1) {
      connection.isFinishing = true
      this.#finishing++
    }
  }

  /** Once undici has no request left on a connection, it is either idle or gone. */
  #review(connection: Connection): void {
    const { size, connected } = connection.client.stats
    if (size > 0 || connection.closed) return
    if (!connected) this.#remove(connection)
    else if (connection.exchange) this.#keep(connection)
  }

  #keep(connection: Connection): void {
    this.#release(connection)
    let place = this.#idle.length
    while ((this.#idle[place - 1]?.rank ?? Infinity) < connection.rank) place--
    this.#idle.splice(place, 0, connection)
  }

  #remove(connection: Connection): void {
    if (!this.#all.delete(connection)) return
    const place = this.#idle.indexOf(connection)
    if (place >= 0) this.#idle.splice(place, 1)
    void connection.client.destroy()
    this.#release(connection)
  }

  #release(connection: Connection): void {
    connection.exchange = undefined
    if (connection.isFinishing) this.#finishing--
    connection.isFinishing = false
    // Inside undici's event, the next request would be written in the async context of the last.
    if (this.#waiting.size > 0 || this.#all.size === 0) soon(this.#advance)
  }

  readonly #advance = (): void => {
    while (this.#waiting.first) {
      const connection = this.#isWanted() && this.#pick()
      if (!connection) return
      this.#waiting.take(this.#waiting.first)?.(connection)
    }
    if (this.#all.size === 0) this.#onEmpty()
  }

  readonly #isWanted = (): boolean => this.#waiting.size > this.#finishing
}
