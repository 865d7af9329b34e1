import { ABORTED, type LogRecord } from './record.js'

/** A logger whose methods take the record first and a message second, as pino's and `console`'s do. */
export interface LevelLogger {
  /** Gets a status below 400, and a call that its caller aborted. */
  info(record: LogRecord, message: string): unknown
  /** Gets a 4xx status. */
  warn(record: LogRecord, message: string): unknown
  /** Gets a 5xx status, and a call that failed for another reason than its status. */
  error(record: LogRecord, message: string): unknown
}

export type Destination = LevelLogger | ((record: LogRecord) => unknown)

const LEVELS = ['info', 'warn', 'error'] as const

export function hasLevels(log: unknown): log is LevelLogger {
  return LEVELS.every((level) => typeof Object(log)[level] === 'function')
}

/** Async, so that a `log` that throws and one that rejects fail in the same way. It still writes at once. */
export async function write(log: Destination, record: LogRecord): Promise<void> {
  await (hasLevels(log) ? log[levelOf(record)](record, messageOf(record)) : log(record))
}

function levelOf({ status, error }: LogRecord): keyof LevelLogger {
  if (error !== undefined || status === undefined) return error === ABORTED ? 'info' : 'error'
  return status >= 500 ? 'error' : status >= 400 ? 'warn' : 'info'
}

function messageOf({ method, url, status, error, durationMs }: LogRecord): string {
  return `${method} ${url} ${[status, error].filter((part) => part !== undefined).join(' ')} ${Math.round(durationMs)} ms`
}
