import { type Middleware, readOptions } from 'shallot-http'
import { hasLevels, type LevelLogger, write } from './destination.js'
import { answered, type CallOutcome, type CallStart, failed, type LogRecord, recordOf } from './record.js'

export type { LogRecord } from './record.js'

/** What `logger()` takes. */
export interface LoggerOptions {
  /**
   * Where records go: a function, or a pino logger or `console`, whose `info`, `warn` or `error` is picked by the
   * outcome. It is not waited for, and its failure never fails a call. Default: `console`.
   */
  log?: ((record: LogRecord) => unknown) | LevelLogger
}

/** What `logger()` adds to a call's options. */
export interface LoggerCallOptions {
  /** `false` leaves this call out of the log. Default: `true`. */
  logger?: boolean
}

const LOG_RULE = {
  accepts: (value: unknown): boolean => typeof value === 'function' || hasLevels(value),
  expected: 'a function, or a logger with `info`, `warn` and `error` methods',
}

/**
 * Logs one structured record for each call, with no header, body, query value or error message in it.
 *
 * @example
 * const api = createClient({ baseUrl }).use(logger({ log: pino() }))
 */
export function logger(options?: LoggerOptions): Middleware<LoggerCallOptions> {
  const { log } = readOptions('logger', options, { log: LOG_RULE }, { log: console })
  let hasWarned = false

  function warnOnce(): void {
    if (hasWarned) return
    hasWarned = true
    // When the console is what failed, there is nowhere left to say so.
    if (log !== console) console.warn('shallot-http: the `log` of logger() failed, so records are being lost.')
  }

  const layer: Middleware<LoggerCallOptions> = function logger(ctx, next) {
    const isOn = ctx.options.logger
    if (isOn === false) return next()
    if (isOn !== undefined) readOptions('logger', { logger: isOn }, { logger: 'boolean' }, {})

    const { method, href, route } = ctx.request
    const start: CallStart = { method, href, route, time: performance.now() }
    const report = (outcome: CallOutcome): void => {
      write(log, recordOf(start, outcome, ctx, performance.now())).catch(warnOnce)
    }
    const answer = next()
    // Listening beside the answer, not in its way, means that nothing here can change or delay it.
    answer
      .then(
        (response) => report(answered(response)),
        (error: unknown) => report(failed(error, ctx)),
      )
      .catch(warnOnce)
    return answer
  }
  layer.perCallerOptions = ['logger']
  return layer
}
