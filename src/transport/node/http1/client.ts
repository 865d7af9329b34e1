import type { Socket } from 'node:net'
import Client from 'undici/lib/dispatcher/client.js'
import { InvalidRequestError } from '../../../errors/request.js'
import type { ConnectAttempt, OnConnect } from '../connect/connect-attempt.js'
import type { Route } from '../connect/router.js'
import { readBeforeFailing } from './early-answer.js'
import { readLeniently } from './lenient-parser.js'

/** One HTTP/1.1 connection, which connects when it has a request. It uses `spare` first, if that is still open. */
export function clientFor(route: Route, onAttempt?: (attempt: ConnectAttempt) => void, spare?: Socket): Client {
  // A user's `overrides` can put in an undici from before the handlers and the `stats` that we use.
  if (!('stats' in Client.prototype)) {
    throw new InvalidRequestError('the installed undici does not fit, as it is too old. Remove the override of undici')
  }
  return new Client((route.forwarder ?? route.url).origin, {
    maxHeaderSize: route.maxHeaderSize,
    // undici 7's HTTP/2 opens a session for each request, and can throw where nothing catches it.
    allowH2: false,
    connect(target, done) {
      const onConnect: OnConnect = ({ socket, error }) => {
        // undici is not re-entrant, and an abort may come from inside one of its callbacks.
        if (error) return queueMicrotask(() => done(error, null))
        readBeforeFailing(socket)
        done(null, socket)
        readLeniently(socket)
      }
      const socket = spare
      spare = undefined
      if (socket && !socket.destroyed) return queueMicrotask(() => onConnect({ socket }))
      const attempt = route.connect(target, onConnect)
      onAttempt?.(attempt)
    },
  })
}
