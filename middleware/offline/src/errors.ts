import { ShallotError, type ShallotErrorInit } from 'shallot-http'

/** The write is safely in the queue, and a flush will send it. Do not make it again. */
export class QueuedError extends ShallotError {
  static override readonly code: string = 'ERR_QUEUED'
  /** What `userMessage` says of it. */
  static readonly userMessage: string = 'Your change is saved, and will be sent when the connection is back.'
  override name = 'QueuedError'
  declare readonly code: 'ERR_QUEUED'
  /** The write's `id` in `pending()` and in a flush's result. */
  readonly id: string

  constructor(id: string, init: ShallotErrorInit = {}) {
    super(`queued ${init.cause ? 'since it could not be sent' : 'behind earlier writes'}. A flush will send it`, init)
    this.id = id
  }
}

/** The queue could not be read or written, or cannot take this write. A call that rejects with this was not queued. */
export class OfflineStoreError extends ShallotError {
  static override readonly code: string = 'ERR_OFFLINE_STORE'
  override name = 'OfflineStoreError'
  declare readonly code: 'ERR_OFFLINE_STORE'
}
