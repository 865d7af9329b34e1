// What it means when a stream closes before its response is complete. `error` is the one that Node gave it, if any.

import type { ClientHttp2Stream } from 'node:http2'
import type { Session } from './session.js'

const REFUSED_STREAM = 7
const HTTP_1_1_REQUIRED = 13

/** A request that the server certainly did not act on. */
export interface Unread {
  readonly cause: Error
  /** Whether sending it again is sure to make progress. */
  readonly mayMove: boolean
}

export function needsHttp1(stream: ClientHttp2Stream, session: Session): boolean {
  return stream.rstCode === HTTP_1_1_REQUIRED || session.goawayCode === HTTP_1_1_REQUIRED
}

/** For a stream with no response. Nothing, if the server may have acted on the request. */
export function asUnread(stream: ClientHttp2Stream, session: Session, error: Error | undefined): Unread | undefined {
  const isLeftOut = isPastLast(stream, session)
  const isForHttp1 = needsHttp1(stream, session)
  // Each round ends a connection on which the server took some other request, so moving cannot go on for ever.
  const mayMove = isForHttp1 || (isLeftOut && session.lastId > 0)
  if (isLeftOut || stream.id === undefined) return { cause: session.loss(), mayMove }
  // Node gives a GOAWAY's code to every stream, even to those that the server may have acted on.
  const isRefused = (stream.rstCode === REFUSED_STREAM || isForHttp1) && !session.goawayCode
  return isRefused ? { cause: refusal(error), mayMove } : undefined
}

export function causeOfClose(stream: ClientHttp2Stream, session: Session, error: Error | undefined): Error {
  return session.isLost || isPastLast(stream, session) ? session.loss(error) : (error ?? cutShort(stream))
}

/** Whether a GOAWAY has left this stream out. */
function isPastLast({ id = Infinity }: ClientHttp2Stream, { lastId }: Session): boolean {
  return id > lastId
}

function refusal(cause: Error | undefined): Error {
  const error = new Error('the server refused the HTTP/2 stream without reading it', { cause })
  return Object.assign(error, { code: 'ERR_HTTP2_STREAM_ERROR' })
}

function cutShort({ rstCode }: ClientHttp2Stream): Error {
  const error = new Error(`the HTTP/2 stream was closed with code ${rstCode} before the response was complete`)
  return Object.assign(error, { code: 'ECONNRESET' })
}
