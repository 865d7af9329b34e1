import { type Middleware, readOptions, willSettle } from 'shallot-http'
import { hasLevels, type LevelLogger, write } from './destination.js'
import { answered, type CallOutcome, endedBy, failed, type LogRecord, recordOf, startOf } from './record.js'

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

/** The URL of a call that was refused before any layer. */
const REFUSED = 'about:invalid'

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
  const held = Symbol('logger')
  let hasWarned = false

  function warnOnce(): void {
    if (hasWarned) return
    hasWarned = true
    // When the console is what failed, there is nowhere left to say so.
    if (log !== console) console.warn('shallot-http: the `log` of logger() failed, so records are being lost.')
  }

  function emit(record: LogRecord): void {
    write(log, record).catch(warnOnce)
  }

  const layer: Middleware<LoggerCallOptions> = function logger(ctx, next) {
    const isOn = ctx.options.logger
    if (isOn === false) return next()
    if (isOn !== undefined) readOptions('logger', { logger: isOn }, { logger: 'boolean' }, {})

    const start = startOf(ctx)
    const hear = (outcome: CallOutcome): void => {
      const record = recordOf(start, outcome, ctx, performance.now())
      const earlier = ctx.state[held] as LogRecord | undefined
      // A success may yet fail parsing or `schema`, so its record waits for the call's end, or for the next answer.
      const waits = (outcome.status ?? Infinity) < 400 && willSettle(ctx, layer)
      ctx.state[held] = waits ? record : undefined
      if (earlier) emit(earlier)
      if (!waits) emit(record)
    }
    const answer = next()
    // Listening beside the answer, not in its way, means that nothing here can change or delay it.
    answer
      .then(
        (response) => hear(answered(response)),
        (error: unknown) => hear(failed(error, ctx)),
      )
      .catch(warnOnce)
    return answer
  }
  layer.onSettled = ({ response, error: final, originalError: error = final, ctx }) => {
    const record = ctx.state[held] as LogRecord | undefined
    ctx.state[held] = undefined
    if (record) emit(response ? record : endedBy(record, error, ctx))
    else if (ctx.request.href === REFUSED && ctx.options.logger !== false) {
      const start = startOf(ctx)
      emit(recordOf(start, failed(error, ctx), ctx, start.time))
    }
  }
  layer.perCallerOptions = ['logger']
  return layer
}
