import { ShallotError, type ShallotErrorInit } from 'shallot-http'

/** Too many calls are waiting, so this request was not sent. Earlier attempts of the same call may have been. */
export class QueueFullError extends ShallotError {
  static override readonly code: string = 'ERR_QUEUE_FULL'
  override name = 'QueueFullError'
  declare readonly code: 'ERR_QUEUE_FULL'
  /** A later call may find room. */
  readonly transient?: boolean = true

  constructor(maxQueue: number, init?: ShallotErrorInit) {
    super(`the queue of limit() is full (\`maxQueue\` is ${maxQueue}). Make fewer calls at once, or raise it`, init)
  }
}
