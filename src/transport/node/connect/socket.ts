import { isIP, type Socket } from 'node:net'
import type { ConnectionOptions, SecureContext } from 'node:tls'
import { codeOf } from '../../network-error.js'
import { builtin } from '../builtin.js'
import type { TlsOptions } from '../options.js'

const MOST_TICKETS = 100
const KEEP_ALIVE_DELAY = 60_000

/** Where to connect. */
export interface Target {
  host?: string | undefined
  hostname: string
  protocol: string
  port: string
  servername?: string | null | undefined
  /** A proxy's tunnel, on which TLS is started. */
  tunnel?: Socket
  offersHttp2?: boolean
}

type SocketOptions = ConnectionOptions & {
  keepAlive?: boolean
  keepAliveInitialDelay?: number
  maxCachedSessions?: number
}

interface SharedTls {
  authorities: readonly string[] | undefined
  secureContext: SecureContext
  tickets: Map<string, Buffer>
}

/** Opens every socket, for both protocols. Those of one opener share their TLS context and session tickets. */
export function socketOpener(tls: TlsOptions | undefined, path: string | undefined): (target: Target) => Socket {
  // With a `localAddress` Node dials only a name's first address, which cannot be reached if it is of the other family.
  const family = isIP(String(tls?.localAddress)) || undefined
  // `ConnectAttempt` keeps the time.
  const options = { path, family, ...tls, timeout: undefined } as SocketOptions
  const { keepAlive, keepAliveInitialDelay = KEEP_ALIVE_DELAY, maxCachedSessions = MOST_TICKETS } = options
  let shared: SharedTls | undefined

  /** A resumed session is not verified again, so the tickets go with the authorities that they were verified by. */
  function sharedTls(): SharedTls {
    const authorities = options.ca || options.secureContext ? undefined : defaultAuthorities()
    if (!shared || shared.authorities !== authorities) {
      shared = { authorities, secureContext: options.secureContext ?? contextFor(options), tickets: new Map() }
    }
    return shared
  }

  function openSecure({ host, hostname, port, servername: asked, tunnel, offersHttp2 }: Target): Socket {
    const servername = asked || options.servername || servernameIn(host)
    const key = `${host} ${servername}`
    const { secureContext, tickets } = sharedTls()
    const settings = {
      highWaterMark: 16_384,
      ...options,
      secureContext,
      servername,
      session: options.session ?? tickets.get(key),
      // A server that follows the client's order would never choose HTTP/2 in second place.
      ALPNProtocols: offersHttp2 ? ['h2', 'http/1.1'] : ['http/1.1'],
      socket: tunnel,
      host: hostname,
      port: Number(port || 443),
    }
    const socket = builtin('node:tls').connect(settings)
    return socket.on('session', (ticket) => {
      tickets.set(key, ticket)
      const [oldest = key] = tickets.keys()
      if (tickets.size > maxCachedSessions) tickets.delete(oldest)
    })
  }

  function openPlain({ hostname, port }: Target): Socket {
    const settings = { highWaterMark: 65_536, ...options, host: hostname, port: Number(port || 80) }
    return builtin('node:net').connect(settings)
  }

  return (target) => {
    const socket = target.protocol === 'https:' ? openSecure(target) : openPlain(target)
    if (keepAlive ?? true) socket.setKeepAlive(true, keepAliveInitialDelay)
    return socket.setNoDelay(true)
  }
}

/** The same array until `tls.setDefaultCACertificates()` is called. Node has that from 22.19. */
function defaultAuthorities(): readonly string[] | undefined {
  const tls: { connect: unknown; getCACertificates?(): string[] } = builtin('node:tls')
  return 'setDefaultCACertificates' in tls ? tls.getCACertificates?.() : undefined
}

/** Node would parse `ca` and the client's key again for each connection. */
function contextFor(options: SocketOptions): SecureContext {
  try {
    return builtin('node:tls').createSecureContext(options)
  } catch (cause) {
    const error = new Error(`the \`tls\` option cannot be used: ${(cause as Error).message}`, { cause })
    throw Object.assign(error, { code: codeOf(cause) || 'ERR_TLS_OPTIONS' })
  }
}

export function targetOf({ host, hostname, protocol, port }: URL): Target {
  return { host, hostname: hostname.replace(/^\[|\]$/g, ''), protocol, port }
}

/** An address is no name, and TLS may not be given one. */
export function servernameIn(host: string | null | undefined): string | undefined {
  const name = host?.replace(/:\d*$/, '')
  return name && !/^(\[.*|[\d.]+)$/.test(name) ? name : undefined
}
