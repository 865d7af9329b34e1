import type { LookupFunction } from 'node:net'
import { builtin } from '../builtin.js'
import type { UndiciTransportOptions } from '../options.js'
import { ConnectAttempt, type OnConnect } from './connect-attempt.js'
import { destinationFilter, refusalOf } from './destinations.js'
import { dialer } from './dialer.js'
import { checkedLookup } from './lookup.js'
import { proxyRule } from './proxy.js'
import type { Target } from './socket.js'
import { tunnelling } from './tunnel.js'

const DEFAULT_MAX_HEADER_BYTES = 64 * 1024
const DEFAULT_MAX_CONNECTION_AGE = 5 * 60_000
/** Connections retire over this last share of their age, so that those made together do not all end together. */
const AGE_SPREAD = 0.2

/** How one origin is reached, on either protocol. */
export interface Route {
  readonly url: URL
  /** The proxy that takes the origin's requests in its place. One that tunnels is hidden in `connect`. */
  readonly forwarder: URL | undefined
  readonly maxConnections: number
  /** As undici takes it: it refuses headers that reach its limit, and takes only an integer. */
  readonly maxHeaderSize: number
  /** When a connection that is made now should take no more requests, by `performance.now()`. */
  retirement(): number
  connect(target: Target, done: OnConnect): ConnectAttempt
}

/** Gives the route to an origin: direct, through a proxy's tunnel, or by a proxy that forwards. */
export function router(options: UndiciTransportOptions): (origin: string) => Route {
  const { tls, socketPath, maxHeaderBytes, connectTimeout = Number(tls?.timeout) || false } = options
  const proxyFor = socketPath ? undefined : proxyRule(options.proxy, process.env)
  const isAllowed = destinationFilter(options, proxyFor !== undefined)
  const ownLookup = (options.lookup ?? tls?.lookup) as LookupFunction | undefined
  const lookup = ownLookup && checkedLookup(ownLookup)
  const toServer = dialer({ ...tls, lookup }, socketPath)
  const toProxy = dialer({ ca: tls?.ca, localAddress: tls?.localAddress, lookup })
  // A proxy's own address is not a destination.
  const direct = isAllowed ? dialer({ ...tls, lookup: checkedLookup(ownLookup, isAllowed) }) : toServer
  const age = (options.maxConnectionAge ?? DEFAULT_MAX_CONNECTION_AGE) || Infinity
  const retirement = (): number => performance.now() + age * (1 - AGE_SPREAD * Math.random())

  return (origin) => {
    const url = new URL(origin)
    const proxy = proxyFor?.(url)
    const limit = maxHeaderBytes ?? Math.max(DEFAULT_MAX_HEADER_BYTES, builtin('node:http').maxHeaderSize)
    const maxHeaderSize = Math.min(limit + 1, Number.MAX_SAFE_INTEGER)
    // Proxies often allow CONNECT only to port 443, so plain http is forwarded and not tunnelled.
    const forwarder = proxy?.protocol === 'http:' && url.protocol === 'http:' ? proxy : undefined
    const byProxy = proxy && (forwarder ? toServer : tunnelling(proxy, toProxy, toServer, maxHeaderSize))
    const dial = (isAllowed && refusalOf(url, isAllowed)) ?? byProxy ?? direct
    const connect: Route['connect'] = (target, done) => new ConnectAttempt(dial, target, connectTimeout, done)
    return { url, forwarder, maxConnections: options.connections ?? Infinity, maxHeaderSize, retirement, connect }
  }
}
