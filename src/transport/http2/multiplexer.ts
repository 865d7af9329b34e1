import type { Socket } from 'node:net'
import type { Context } from '../../pipeline/types.js'
import { maxHeaderSizeFor } from '../undici/agent.js'
import type { Connections } from '../undici/connections.js'
import type { Exchange } from '../undici/exchange.js'
import { connectTimeoutOf, type Demand } from '../undici/opening.js'
import type { UndiciTransportOptions } from '../undici/options.js'
import { Call } from './call.js'
import { servernameIn } from './connector.js'
import { Origin, type Surroundings } from './origin.js'

const MOST_REMEMBERED = 1000

/** Sends over HTTP/2 to the origins that offer it, and remembers those that do not. */
export class Multiplexer {
  readonly #around: Surroundings
  readonly #http1 = new Set<string>()
  readonly #origins = new Map<string, Origin>()
  readonly #closing = new Map<Origin, { closed: Promise<void>; done: () => void }>()

  constructor(
    options: UndiciTransportOptions,
    connections: Connections,
    sendOverHttp1: (ctx: Context, exchange: Exchange, demand: Demand) => void,
  ) {
    this.#around = {
      maxSessions: options.connections,
      connectTimeout: connectTimeoutOf(options),
      maxHeaderSize: maxHeaderSizeFor(options),
      dial: (origin, target, opening) => connections.dialTo(origin)(target, opening),
      onHttp1: ({ key, url }: Origin, socket?: Socket) => {
        if (this.#http1.size >= MOST_REMEMBERED) this.#http1.delete(this.#http1.values().next().value as string)
        this.#http1.add(key)
        if (!socket) return
        // A socket that was verified for the name in a `host` header must not serve calls without it.
        if (key === url.origin) connections.offer(url.host, socket)
        else socket.destroy()
      },
      sendOverHttp1: ({ ctx, exchange, demand }) => sendOverHttp1(ctx, exchange, demand),
      onEmpty: (origin) => {
        if (this.#origins.get(origin.key) === origin) this.#origins.delete(origin.key)
        this.#closing.get(origin)?.done()
        this.#closing.delete(origin)
      },
    }
  }

  /** Takes the call, unless it is known to need HTTP/1.1. */
  send(ctx: Context, exchange: Exchange, demand: Demand): boolean {
    const { origin, headers } = ctx.request
    if (!origin.startsWith('https:')) return false
    // As on HTTP/1.1, a `host` header names the server whose certificate is asked for.
    const host = headers.get('host') || null
    const key = host === null ? origin : `${origin} ${host}`
    if (this.#http1.has(key)) return false
    let sessions = this.#origins.get(key)
    if (!sessions) {
      sessions = new Origin(key, origin, servernameIn(host), this.#around)
      this.#origins.set(key, sessions)
    }
    sessions.send(new Call(ctx, exchange, demand))
    return true
  }

  /** Resolves when the calls that it has taken have ended or gone to HTTP/1.1. Later calls open new sessions. */
  async close(): Promise<void> {
    const origins = [...this.#origins.values()]
    this.#origins.clear()
    for (const origin of origins) {
      let done!: () => void
      const closed = new Promise<void>((resolve) => {
        done = resolve
      })
      this.#closing.set(origin, { closed, done })
      origin.close()
    }
    await Promise.all(Array.from(this.#closing.values(), ({ closed }) => closed))
  }
}
