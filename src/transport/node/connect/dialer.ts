import type { Socket } from 'node:net'
import type { TlsOptions } from '../options.js'
import type { Dial } from './connect-attempt.js'
import { socketOpener } from './socket.js'

/**
 * Node drops an address that has not answered in 250 ms, and goes on to the next. It may be only slow, and the only one
 * that works, so it is dialled again beside the rest. The first socket to be ready wins.
 */
export function dialer(tls: TlsOptions | undefined, socketPath?: string): Dial {
  const open = socketOpener(tls, socketPath)
  return (target, attempt) =>
    new Promise((resolve, reject) => {
      const running = new Set<Socket>()
      let firstError: Error | undefined
      const start = (hostname: string): Socket => {
        const socket = open({ ...target, hostname })
        const settle = (error?: Error): void => {
          if (!running.delete(socket)) return
          if (error && isUnreachable(error)) {
            firstError ??= error
            if (running.size === 0) reject(firstError)
            return
          }
          for (const other of running) other.destroy()
          if (error) reject(error)
          else resolve(socket)
        }
        running.add(socket)
        attempt.add(socket)
        return socket.once(target.protocol === 'https:' ? 'secureConnect' : 'connect', settle).on('error', settle)
      }
      const first = start(target.hostname)
      first.on('connectionAttemptTimeout', (address) => first.destroyed || start(address))
    })
}

/** Any other failure, such as a bad certificate, comes from a server that was reached, and is the host's answer. */
function isUnreachable(error: NodeJS.ErrnoException): boolean {
  return 'errors' in error || error.syscall === 'connect'
}
