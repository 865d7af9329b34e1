import { NetworkError } from '../errors/request.js'
import { DEFAULT_TIMEOUT, SLOW_BYTES_PER_MS } from '../options/defaults.js'
import { SMALLEST_JUMP } from '../pipeline/clock.js'
import type { Scope } from '../pipeline/scope.js'
import type { Hop } from '../pipeline/types.js'
import { UploadRecord } from './upload-record.js'

/** One request on the wire, as its transport reports it. Times are by `performance.now()`. */
export class HopRecord implements Hop {
  status: number | undefined
  /** What the transport failed with, unless that was the call's own abort. */
  error: unknown
  readonly startedAt: number
  endedAt: number | undefined
  /** Only for a body that goes in pieces. */
  upload: UploadRecord | undefined
  #sentAt: number | undefined
  #headersAt: number | undefined
  #sends = 0
  /** Whether the transport can tell connecting from sending. */
  #seesConnection = false
  /** Whether the transport has promised to report `sending`. If not, the request may leave at any time. */
  #isHeld = false
  #wasQueued = false
  /** The scope whose default timeout an upload starts again. Dropped with the answer, since the record outlives it. */
  #uploadScope: Scope | undefined

  constructor(startedAt: number, uploadScope: Scope | undefined) {
    this.startedAt = startedAt
    this.#uploadScope = uploadScope
  }

  queued(): void {
    this.#seesConnection = this.#isHeld = this.#wasQueued = true
  }

  connecting(): void {
    this.#seesConnection = this.#isHeld = true
  }

  refused(wasSending?: boolean): void {
    if (wasSending) this.#sends--
    this.#isHeld = false
  }

  sending(): void {
    this.#sends++
    if (this.endedAt === undefined) this.#sentAt = performance.now()
  }

  uploading(unseenBytes = 0): void {
    const scope = this.#uploadScope
    const deadline = Date.now() + DEFAULT_TIMEOUT + unseenBytes / SLOW_BYTES_PER_MS
    // Two readings of a deadline can differ by the noise between the two clocks.
    if (scope && deadline + SMALLEST_JUMP + 2 > scope.deadline) scope.deadline = deadline
  }

  /** The upload that is under way. A transport that wraps others may start a second, once the first is over. */
  startUpload(): UploadRecord {
    if (!this.upload || this.upload.isOver) this.upload = new UploadRecord()
    if (this.endedAt !== undefined) this.upload.end()
    return this.upload
  }

  /** Calls `listener` once no more of the request's body is wanted. */
  onUploadEnd(listener: () => void): void {
    this.startUpload().onEnd(listener)
  }

  receiving(status: number): void {
    if (this.endedAt !== undefined) return
    this.status = status
    this.#headersAt ??= performance.now()
    this.#uploadScope = undefined
  }

  end(now: number = performance.now()): void {
    this.endedAt ??= now
    this.upload?.end()
    this.#uploadScope = undefined
  }

  get sent(): boolean {
    if (this.status !== undefined) return true
    const claim = this.error instanceof NetworkError ? this.error.sent : undefined
    // An error speaks for one try only, and a transport that wraps others may have made several.
    return this.#sends > (this.#seesConnection ? 0 : 1) || (claim ?? !this.#isHeld)
  }

  /** Whether it is the server that this hop is waiting for. */
  get awaitsServer(): boolean {
    return this.endedAt === undefined && !(this.#wasQueued && this.#sentAt === undefined) && !this.upload?.awaitsSource
  }

  /** How long the server was waited for. A wait for one of our own connections, or for the body's source, is not the server's time. */
  serverTime(now: number): number {
    const end = this.endedAt ?? now
    return end - (this.#wasQueued ? (this.#sentAt ?? end) : this.startedAt) - (this.upload?.sourceTime(end) ?? 0)
  }

  get connect(): number | undefined {
    return this.#seesConnection ? between(this.startedAt, this.#sentAt ?? this.endedAt) : undefined
  }

  get wait(): number | undefined {
    const from = this.#sentAt ?? (this.#seesConnection ? undefined : this.startedAt)
    // A transport that gives a whole response in one go does not show when the headers came.
    return between(from, this.#headersAt ?? (this.status === undefined && this.sent ? this.endedAt : undefined))
  }

  get download(): number | undefined {
    return between(this.#headersAt, this.endedAt)
  }
}

/** The record behind a context's `hop`. A context that was built by hand has none. */
export const recordOf = (hop: Hop | undefined): HopRecord | undefined => (hop instanceof HopRecord ? hop : undefined)

function between(from: number | undefined, to: number | undefined): number | undefined {
  return from === undefined || to === undefined ? undefined : to - from
}
