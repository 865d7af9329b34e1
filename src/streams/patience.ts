import { HttpError } from '../errors/http.js'
import { UnavailableError } from '../errors/request.js'
import { delayFor } from './reconnect.js'

const MOST_IN_VAIN = 5
const FIRST_DELAY_MS = 50
const LONGEST_RETRY_AFTER_MS = 60_000

/** Decides whether a download asks again, and when. Only calls that get it no further count against it. */
export class Patience {
  /** Calls since the last one that added to the file. */
  #inVain = 0
  /** Beginnings since the file was last longer than ever before. Bytes that are thrown away are no progress. */
  #beginnings = 0
  #furthest = 0
  #hasWaitedForLayer = false

  /** Notes an answer that began at byte `from`, and was cut at byte `to`. */
  noteCut(from: number, to: number): void {
    const isFurthest = to > this.#furthest
    if (isFurthest) {
      this.#furthest = to
      this.#beginnings = 0
    } else if (from === 0) this.#beginnings++
    if (isFurthest || (from > 0 && to > from)) {
      this.#inVain = 0
      this.#hasWaitedForLayer = false
    }
  }

  /** The wait before the next call, or `undefined` if there is to be none. */
  delayAfter(failure: unknown, random: number): number | undefined {
    const isRefusal = failure instanceof UnavailableError
    const askedMs = ((isRefusal || failure instanceof HttpError) && failure.retryAfterMs) || 0
    if (Math.max(this.#inVain, this.#beginnings) >= MOST_IN_VAIN || askedMs > LONGEST_RETRY_AFTER_MS) return undefined
    const delay = delayFor(FIRST_DELAY_MS, this.#inVain++, failure, random)
    // A bad line may open a circuit for longer than all of our waits. If it opens again with no progress, the server is down.
    if (!isRefusal || this.#hasWaitedForLayer || askedMs <= delay) return delay
    this.#hasWaitedForLayer = true
    return askedMs + FIRST_DELAY_MS
  }
}
