import { createParser, type EventSourceMessage } from 'eventsource-parser'
import type { StreamedResponse } from '../client/types.js'
import { ParseError } from '../errors/parse.js'
import { excerpt } from '../errors/redact.js'
import { TooLargeError } from '../errors/request.js'
import { reasonInText } from '../errors/server-reason.js'
import { linesOf } from './lines.js'
import { SAMPLE_BYTES, Sample } from './sample.js'

/** One event of a stream. */
export interface ServerSentEvent {
  /** The event's type: `'message'` unless the server names one. */
  event: string
  /** The event's `data:` lines, joined by newlines. */
  data: string
  /** The latest id that the server gave, with this event or before it. */
  id: string | undefined
}

/** What the server has said about reconnecting. It outlives a connection. */
export interface Resumption {
  /** Empty once the server has withdrawn its id. */
  id: string | undefined
  delay: number
  /** Whether a connection has shown that this is an event stream, so that a later one may be empty. */
  isProven?: boolean
}

const EVENT_STREAM = /^text\/event-stream\s*([;,]|$)/i
const EVENT_LINE = /^(:|(data|event|id|retry)(:|$))/
/** The start of JSON or of a page. */
const DOCUMENT = /^\s*[{[<]/

/** The events of one connection. Keeps `resumption` up to date. `willReconnect` is asked when the body ends. */
export async function* eventsOf(
  response: StreamedResponse,
  resumption: Resumption,
  maxBytes: number,
  willReconnect: () => boolean,
): AsyncGenerator<ServerSentEvent> {
  const body = new Sample(response)
  const type = response.headers.get('content-type')
  if (type && !EVENT_STREAM.test(type)) return await body.refuseAs('text/event-stream')
  let hasEventLines = false
  // The standard has other lines ignored. Those that end a body may be the server's reason for ending it.
  let stray = ''
  let message: EventSourceMessage
  let size = 0
  const parser = createParser({
    onEvent: (parsed) => {
      message = parsed
    },
    onRetry: (delay) => {
      resumption.delay = delay
    },
  })

  const endBlock = (): ServerSentEvent[] => {
    // The parser is silent about a block with no data, whose id still counts. An added empty line of data makes it speak.
    parser.feed('data:\n\n')
    size = 0
    const { event = 'message', data, id = resumption.id } = message
    resumption.id = id
    return data ? [{ event, data: data.slice(0, -1), id: id || undefined }] : []
  }

  // Fed by the line, so that sizes and line numbers do not depend on where chunks are cut.
  for await (const { text, bytes, number, isEnded } of linesOf(body, {
    maxBytes,
    option: 'maxEventBytes',
    format: 'events',
  })) {
    if (EVENT_LINE.test(text)) {
      hasEventLines = resumption.isProven = true
      stray = ''
    } else if (text && stray.length < SAMPLE_BYTES) {
      stray += `${text}\n`
      if (!type && !hasEventLines && DOCUMENT.test(stray)) await body.refuseAs('events')
    }
    // Half a line may be half of a `retry:`, which would count at once.
    if (!isEnded && willReconnect()) break
    if (text === '') yield* endBlock()
    // Comments are heartbeats, which must not add up to the limit.
    else if (!text.startsWith(':')) {
      size += bytes
      if (size > maxBytes) {
        const reason = `the event at line ${number} is larger than ${maxBytes} bytes. Raise \`maxEventBytes\` to accept it`
        throw new TooLargeError(reason, response)
      }
      parser.feed(`${text}\n`)
    }
  }
  const isDocument = DOCUMENT.test(stray)
  if (!hasEventLines && (type ? isDocument : stray || !resumption.isProven)) await body.refuseAs('events')
  // A proxy ends the body cleanly when the server behind it dies. The next connection brings the event whole.
  if (willReconnect()) return
  yield* endBlock()
  if (isDocument) {
    const said = excerpt(reasonInText(stray), response.request)
    throw new ParseError(`the events ended in something else (${said})`, { response })
  }
}
