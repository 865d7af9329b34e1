import requestTunnel from 'undici/lib/api/api-connect.js'
import Client from 'undici/lib/dispatcher/client.js'
import { readLeniently } from '../http1/lenient-parser.js'
import type { Dial } from './connect-attempt.js'
import { proxyAuthorization } from './proxy.js'
import { targetOf } from './socket.js'

/** Dials through a proxy's `CONNECT`. `toServer` starts TLS inside the tunnel. */
export function tunnelling(proxy: URL, toProxy: Dial, toServer: Dial, maxHeaderSize: number): Dial {
  const authorization = proxyAuthorization(proxy)

  return async (target, attempt) => {
    const isSecure = target.protocol === 'https:'
    const socket = await toProxy(targetOf(proxy), attempt)
    const client = new Client(proxy.origin, {
      headersTimeout: 0,
      maxHeaderSize,
      connect: (_, done) =>
        queueMicrotask(() => {
          if (socket.destroyed) return done(cutOff(), null)
          done(null, socket)
          readLeniently(socket)
        }),
    })
    const path = target.port ? `${target.host}` : `${target.host}:${isSecure ? 443 : 80}`
    const headers = { host: target.host, 'proxy-connection': 'keep-alive', 'proxy-authorization': authorization }
    const tunnel = await requestTunnel.call(client, { origin: proxy.origin, path, headers }).catch((cause) => {
      // undici answers this code from a connector by connecting again, without end.
      throw cause.code === 'UND_ERR_SOCKET' ? cutOff(cause) : cause
    })
    // Until undici or TLS takes the socket over, nothing else hears its errors.
    socket.on('error', attempt.fail)
    // undici takes any answer to CONNECT for the last, so an interim one would pass for an open tunnel.
    if (tunnel.statusCode < 200 || tunnel.statusCode >= 300) throw refusal(tunnel.statusCode)
    return isSecure ? toServer({ ...target, tunnel: socket }, attempt) : socket
  }
}

function cutOff(cause?: Error): Error {
  const error = new Error('the proxy closed the connection without opening a tunnel', { cause })
  return Object.assign(error, { code: 'UND_ERR_PRX_CONN' })
}

/** A proxy's 5xx is the far side being down. Apart from "too slow" and "too many", any other answer will stand. */
function refusal(status: number): Error {
  const mayPass = status === 408 || status === 429 || (status >= 500 && status !== 501 && status !== 505)
  const error = new Error(`the proxy answered ${status < 200 ? '1xx' : status} when asked for a tunnel`)
  return Object.assign(error, { code: mayPass ? 'UND_ERR_PRX_CONN' : 'ERR_PROXY_REFUSED' })
}
