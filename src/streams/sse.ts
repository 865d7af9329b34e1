import { reportingEach } from '../client/helper-errors.js'
import type { Client } from '../client/types.js'
import { InvalidRequestError } from '../errors/request.js'
import { isOneShot } from '../message/body-source.js'
import { handled, ignore, reportFailure } from '../message/callbacks.js'
import type { HeadersInput } from '../message/headers.js'
import { throwIfAborted } from '../message/signal.js'
import { mergeOptions, type OptionRule } from '../options/read-options.js'
import type { HelperArgument, StreamOptions } from './call-options.js'
import { eventsOf, type Resumption, type ServerSentEvent } from './events.js'
import { DEFAULT_MAX_BYTES } from './lines.js'
import { accepting, open, withHeader } from './open.js'
import { delayFor, isTransient, wait } from './reconnect.js'

/** The options of `sse`, beside those of the call. */
export interface SseOptions extends StreamOptions {
  /**
   * Whether to connect again after an end, a cut or a transient failure. That includes a 408, a 429, a 403 with
   * `Retry-After`, a 5xx other than 501 and 505, an open circuit and a full queue. Default: `true` for a GET, else `false`.
   */
  reconnect?: boolean
  /**
   * Milliseconds before a reconnect, until the server's `retry:` replaces it. It doubles while reconnects bring nothing,
   * up to 30 s, but is never less than `Retry-After`. Up to a fifth is added at random. Default: 1000.
   */
  reconnectDelay?: number
  /** How many reconnects in a row may bring nothing before the loop ends, or throws the failure. Default: no limit. */
  maxReconnects?: number
  /**
   * Called before each wait of `delay` milliseconds. `error` is `undefined` after a clean end. If it throws, or rejects
   * during the wait, the loop throws that error. Default: none.
   */
  onReconnect?: (reconnect: { error: unknown; delay: number }) => void
  /** The id to resume after, sent as `Last-Event-ID` from the first request on. Default: none. */
  lastEventId?: string
  /** The largest event, in bytes of its lines. A larger one throws a `TooLargeError`. Default: 8 MiB. */
  maxEventBytes?: number
}

const RULES: Record<string, OptionRule> = {
  reconnect: 'boolean',
  reconnectDelay: 'duration',
  maxReconnects: 'count',
  onReconnect: 'function',
  lastEventId: 'string',
  maxEventBytes: 'size',
  method: 'string',
  headers: 'object',
}

// A connection that stayed open this long worked, even if the server had nothing to say.
const STEADY_MS = 10_000

/**
 * Yields server-sent events, and reconnects through every layer with `Last-Event-ID`. A 204 ends the loop, and leaving
 * the loop closes the connection. Events are read as UTF-8 whatever the server declares, unless there is a byte-order
 * mark or you set `charset`. `cache()` never answers these calls.
 *
 * @example
 * for await (const { event, data } of sse(api, '/events', { signal })) console.log(event, data)
 */
export function sse<Options, Path extends string | URL>(
  client: Client<Options>,
  path: Path,
  ...options: HelperArgument<SseOptions, Options, Path>
): AsyncGenerator<ServerSentEvent, void, undefined>
export function sse(client: Client, path: string | URL, options?: unknown): AsyncGenerator<ServerSentEvent> {
  return reportingEach(client, path, options, connections)
}

async function* connections(client: Client, path: string | URL, options: unknown): AsyncGenerator<ServerSentEvent> {
  const given = mergeOptions<SseOptions>('sse()', options, RULES, {})
  const {
    reconnect = (given.method ?? 'GET').toUpperCase() === 'GET',
    reconnectDelay = 1000,
    maxReconnects = Infinity,
    maxEventBytes = DEFAULT_MAX_BYTES,
    onReconnect,
    lastEventId,
    ...rest
  } = given
  if (reconnect && rest.body && isOneShot(rest.body)) {
    throw new InvalidRequestError(
      'sse(): `reconnect` cannot send a stream twice. Make `body` a function that gives one',
    )
  }
  const call = { ...rest, cache: 'no-store' }
  const headers = accepting(call.headers, 'text/event-stream')
  const resumption: Resumption = { id: lastEventId, delay: reconnectDelay }

  for (let inARow = 0; ; inARow++) {
    let error: unknown
    let openedAt = Infinity
    let isLast = false
    // Once the answer is no, it stays so: an unfinished event was delivered on the strength of it.
    const willReconnect = (): boolean => {
      if (performance.now() - openedAt >= STEADY_MS) inARow = 0
      isLast ||= !reconnect || inARow >= maxReconnects
      return !isLast
    }
    try {
      const response = await open(client, path, { ...call, headers: resuming(headers, resumption.id) })
      if (response.status === 204) return void response.stream.cancel().catch(ignore)
      openedAt = performance.now()
      for await (const event of eventsOf(response, resumption, maxEventBytes, willReconnect)) {
        throwIfAborted(call.signal)
        inARow = 0
        yield event
      }
    } catch (failure) {
      if (call.signal?.aborted || !isTransient(failure)) throw failure
      error = failure
    }
    if (!willReconnect()) {
      if (error) throw error
      return
    }
    const delay = delayFor(resumption.delay, inARow, error, Math.random())
    // A rejection ends the loop as a throw does, but a slow callback does not hold up the reconnect.
    await new Promise((resolve, reject) => {
      let fail = reject
      handled(onReconnect?.({ error, delay }), (failure) => fail(failure))
      wait(delay, call.signal)
        .then(resolve, reject)
        .finally(() => {
          fail = reportFailure
        })
    })
  }
}

function resuming(headers: HeadersInput, id: string | undefined): HeadersInput {
  if (id === undefined) return headers
  // A header holds bytes, and the standard has the id sent as UTF-8.
  const bytes = Array.from(new TextEncoder().encode(id), (byte) => String.fromCharCode(byte)).join('')
  return withHeader(headers, 'last-event-id', bytes || undefined)
}
