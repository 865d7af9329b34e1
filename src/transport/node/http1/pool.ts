import type { Socket } from 'node:net'
import type { Client } from 'undici'
import { AsyncContext } from '../../../message/callbacks.js'
import type { Route } from '../connect/router.js'
import type { Exchange } from '../exchange.js'
import { type Dispatch, forwarded } from '../outgoing.js'
import type { PoolStatus } from '../pool-status.js'
import { withOneTrace } from '../tracing.js'
import { clientFor } from './client.js'

interface Connection {
  readonly client: Client
  /** How many the pool made before it. */
  readonly rank: number
  /** How many requests its present socket has carried. */
  uses: number
  exchange: Exchange | undefined
  closed: Promise<void> | undefined
}

/**
 * A request's place in the queue, emptied when it leaves. A busy Set's outgrown tables keep their members until a full
 * collection, and would carry each call into the old generation, which makes it half as dear again.
 */
class Waiter {
  constructor(public start: ((connection: Connection) => void) | undefined) {}
}

/** The HTTP/1.1 connections to one origin, each with one request at a time, and the requests that wait for one. */
export class Pool {
  readonly #route: Route
  readonly #onEmpty: () => void
  readonly #all = new Set<Connection>()
  /** The oldest is last, and is taken first, so that the others can time out. */
  readonly #idle: Connection[] = []
  /** Those whose response has just ended. undici frees them in this turn of the event loop. */
  readonly #finishing = new Set<Connection>()
  readonly #waiting = new Set<Waiter>()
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
    const connection = this.#waiting.size >= this.#finishing.size && this.#pick(spare)
    if (connection) start(connection)
    else this.#enqueue(exchange, start)
  }

  #enqueue(exchange: Exchange, start: (connection: Connection) => void): void {
    // A wait behind other requests is reported, so that it is not held against the server.
    if (this.#running + this.#waiting.size >= this.#route.maxConnections) exchange.ctx.hop?.queued()
    const caller = new AsyncContext()
    const waiter = new Waiter((freed) => caller.enter(() => start(freed)))
    this.#waiting.add(waiter)
    exchange.onGiveUp(() => this.#dequeue(waiter))
  }

  #dequeue(waiter: Waiter, connection?: Connection): void {
    const { start } = waiter
    waiter.start = undefined
    this.#waiting.delete(waiter)
    if (connection) start?.(connection)
  }

  /** Resolves when the requests that it has now have ended, and their connections are closed. */
  async close(): Promise<void> {
    if (this.#waiting.size > 0) await new Promise((reachedFront) => this.#waiting.add(new Waiter(reachedFront)))
    this.#idle.length = 0
    for (const connection of this.#all) {
      connection.closed ??= connection.client.close().then(() => this.#remove(connection))
    }
    await Promise.all(Array.from(this.#all, ({ closed }) => closed))
  }

  #pick(spare?: Socket): Connection | undefined {
    return this.#idle.pop() ?? (this.#all.size < this.#route.maxConnections ? this.#open(spare) : undefined)
  }

  #open(spare: Socket | undefined): Connection {
    // undici cannot drop a request that is connecting: the socket would stay, and keep the process alive.
    const client = clientFor(this.#route, (attempt) => connection.exchange?.onGiveUp(attempt.fail), spare)
    const connection: Connection = { client, rank: this.#made++, uses: 0, exchange: undefined, closed: undefined }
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
    exchange.onRelease = () => {
      this.#running--
      // Waiting for it costs less than a second connection. But some servers close after each answer without saying so,
      // and the next request would race that close. A socket that has been used twice shows that this one does not.
      if (++connection.uses > 1 && connection.exchange === exchange) this.#finishing.add(connection)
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
    this.#finishing.delete(connection)
    // Inside undici's event, the next request would be written in the async context of the last.
    if (this.#waiting.size > 0 || this.#all.size === 0) queueMicrotask(this.#advance)
  }

  readonly #advance = (): void => {
    for (const waiter of this.#waiting) {
      const connection = this.#isWanted() && this.#pick()
      if (!connection) return
      this.#dequeue(waiter, connection)
    }
    if (this.#all.size === 0) this.#onEmpty()
  }

  readonly #isWanted = (): boolean => this.#waiting.size > this.#finishing.size
}
