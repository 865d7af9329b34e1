import type { Route } from '../connect/router.js'
import { servernameIn } from '../connect/socket.js'
import type { Exchange } from '../exchange.js'
import type { PoolStatus } from '../pool-status.js'
import { type SendOverHttp1, SessionPool } from './session-pool.js'

const MOST_REMEMBERED = 1000

/** Sends over HTTP/2 to the origins that offer it, and over HTTP/1.1 to the rest, which it remembers. */
export class Multiplexer {
  readonly #routeTo: (origin: string) => Route
  readonly #sendOverHttp1: SendOverHttp1
  readonly #http1 = new Set<string>()
  readonly #pools = new Map<string, SessionPool>()
  #closed: Promise<unknown> | undefined

  constructor(routeTo: (origin: string) => Route, sendOverHttp1: SendOverHttp1) {
    this.#routeTo = routeTo
    this.#sendOverHttp1 = sendOverHttp1
  }

  status(): PoolStatus[] {
    return Array.from(this.#pools.values(), (pool) => pool.status())
  }

  send(exchange: Exchange): void {
    const { origin, headers } = exchange.ctx.request
    // As on HTTP/1.1, a `host` header names the server whose certificate is asked for.
    const host = headers.get('host')
    const key = host ? `${origin} ${host}` : origin
    if (!origin.startsWith('https:') || this.#http1.has(key)) this.#sendOverHttp1(exchange)
    else (this.#pools.get(key) ?? this.#add(key, origin, host)).send(exchange)
  }

  /** Resolves when the requests that it has taken have ended or gone to HTTP/1.1. Later ones open new sessions. */
  async close(): Promise<void> {
    const pools = [...this.#pools.values()]
    this.#pools.clear()
    this.#closed = Promise.all([this.#closed, ...pools.map((pool) => pool.close())]).then(() => {})
    await this.#closed
  }

  #add(key: string, origin: string, host: string | null): SessionPool {
    const pool: SessionPool = new SessionPool(this.#routeTo(origin), servernameIn(host), {
      sendOverHttp1: this.#sendOverHttp1,
      onHttp1: () => {
        const [oldest = key] = this.#http1.add(key)
        if (this.#http1.size > MOST_REMEMBERED) this.#http1.delete(oldest)
      },
      onEmpty: () => this.#pools.get(key) === pool && this.#pools.delete(key),
    })
    this.#pools.set(key, pool)
    return pool
  }
}
