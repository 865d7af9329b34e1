import { builtin } from '../builtin.js'
import type { UndiciTransportOptions } from '../options.js'
import { ConnectAttempt, type OnConnect } from './connect-attempt.js'
import { dialer } from './dialer.js'
import { proxyRule } from './proxy.js'
import type { Target } from './socket.js'
import { tunnelling } from './tunnel.js'

const DEFAULT_MAX_HEADER_BYTES = 64 * 1024

/** How one origin is reached, on either protocol. */
export interface Route {
  readonly url: URL
  /** The proxy that takes the origin's requests in its place. One that tunnels is hidden in `connect`. */
  readonly forwarder: URL | undefined
  readonly maxConnections: number
  /** As undici takes it: it refuses headers that reach its limit, and takes only an integer. */
  readonly maxHeaderSize: number
  connect(target: Target, done: OnConnect): ConnectAttempt
}

/** Gives the route to an origin: direct, through a proxy's tunnel, or by a proxy that forwards. */
export function router(options: UndiciTransportOptions): (origin: string) => Route {
  const { tls, socketPath, maxHeaderBytes, connectTimeout = Number(tls?.timeout) || false } = options
  const proxyFor = socketPath ? undefined : proxyRule(options.proxy, process.env)
  const toServer = dialer(tls, socketPath)
  const toProxy = dialer(tls?.ca ? { ca: tls.ca } : undefined)

  return (origin) => {
    const url = new URL(origin)
    const proxy = proxyFor?.(url)
    const limit = maxHeaderBytes ?? Math.max(DEFAULT_MAX_HEADER_BYTES, builtin('node:http').maxHeaderSize)
    const maxHeaderSize = Math.min(limit + 1, Number.MAX_SAFE_INTEGER)
    // Proxies often allow CONNECT only to port 443, so plain http is forwarded and not tunnelled.
    const forwarder = proxy?.protocol === 'http:' && url.protocol === 'http:' ? proxy : undefined
    const dial = proxy && !forwarder ? tunnelling(proxy, toProxy, toServer, maxHeaderSize) : toServer
    const connect: Route['connect'] = (target, done) => new ConnectAttempt(dial, target, connectTimeout, done)
    return { url, forwarder, maxConnections: options.connections ?? Infinity, maxHeaderSize, connect }
  }
}
