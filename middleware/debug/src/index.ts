import { type Middleware, readOptions, timelineLayer } from 'shallot-http'

/** What `debug()` takes. */
export interface DebugOptions {
  /**
   * Gets each call's timeline when the call ends, as lines of plain text with no line break after the last. It is not
   * waited for, and its failure never fails a call. It runs in the caller's async context. The console gets colour on a
   * terminal, unless `NO_COLOR` or `FORCE_COLOR` says otherwise. Default: the console, which on Node is stderr.
   */
  write?: (text: string) => unknown
}

/**
 * Prints a timeline of each call: its layers, trips, waits, notes and outcome, with no secret. It shows the whole call
 * wherever it is in the order. On Node, `SHALLOT_DEBUG=1` does the same for every client.
 *
 * Work that goes on after the call, such as a cache's background refresh, is printed as a further block. A block keeps
 * 500 lines, and a text is cut after 600 characters. If another layer calls this one as a function, it shows the call
 * only from there inward, without layer names or hints.
 *
 * @example
 * const api = createClient({ baseUrl }).use(cache()).use(retry()).use(debug())
 */
export function debug(options?: DebugOptions): Middleware {
  return timelineLayer(readOptions('debug', options, { write: 'function' }, {}).write)
}
