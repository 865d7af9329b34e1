import { TimeoutError, TooLargeError } from '../errors/request.js'
import type { HttpHeaders } from '../message/headers.js'
import { DEFAULT_IDLE_TIMEOUT, DEFAULT_MAX_RESPONSE_BYTES } from '../options/defaults.js'
import { Countdown } from '../pipeline/countdown.js'
import type { Context } from '../pipeline/types.js'
import type { StreamWatcher } from '../pipeline/watch-stream.js'
import { recordOf } from './hop-record.js'
import { isFairShare } from './trip-log.js'

export function byteLimit(ctx: Context, isStreamed: boolean): number {
  return ctx.options.maxResponseBytes ?? (isStreamed ? Infinity : DEFAULT_MAX_RESPONSE_BYTES)
}

export function tooLarge({ request }: Context, limit: number): TooLargeError {
  const reason = `the body is larger than ${limit} bytes. Raise \`maxResponseBytes\`, or use \`client.stream\``
  return new TooLargeError(reason, { request })
}

/** Holds one response body to `maxResponseBytes` and `idleTimeout`, and reports its progress. */
export class BodyMeter implements StreamWatcher {
  readonly #ctx: Context
  readonly #limit: number
  readonly #total: number | undefined
  readonly #idleTimeout: number
  #loaded = 0
  #silence: Countdown | undefined
  readonly #onEnd: ((error: unknown) => void) | undefined

  /** `headers` are those of the decoded body. Throws if they announce more than the limit. */
  constructor(ctx: Context, headers: HttpHeaders, isStreamed: boolean, onEnd?: (error: unknown) => void) {
    const { idleTimeout = DEFAULT_IDLE_TIMEOUT } = ctx.options
    const length = Number(headers.get('content-length') ?? -1)
    this.#ctx = ctx
    this.#onEnd = onEnd
    this.#total = length >= 0 ? length : undefined
    this.#limit = byteLimit(ctx, isStreamed)
    const needsNoTimer = idleTimeout === false || (!isStreamed && endsByDeadline(ctx, idleTimeout))
    this.#idleTimeout = needsNoTimer ? Infinity : idleTimeout
    if (length > this.#limit) throw tooLarge(ctx, this.#limit)
  }

  waiting(fail: (error: unknown) => void, ms: number = this.#idleTimeout): void {
    const limit = this.#idleTimeout
    if (limit === Infinity) return
    this.#silence?.stop()
    const silence = new Countdown(ms, () => {
      // A server that has sent its headers early is not silent while it takes the request's body.
      const upload = recordOf(this.#ctx.hop)?.upload
      const left = upload ? upload.movedAt + limit - performance.now() : 0
      if (left > 0) return this.waiting(fail, left)
      const duringTrip = !upload?.awaitsSource && isFairShare(limit - silence.paused, silence.paused)
      const init = { request: this.#ctx.request, option: 'idleTimeout', duringTrip } as const
      fail(new TimeoutError(`the body timed out: it was silent for ${limit} ms`, init))
    })
    this.#silence = silence
  }

  received(chunk: Uint8Array): void {
    this.#silence?.stop()
    this.#loaded += chunk.length
    if (this.#loaded > this.#limit) throw tooLarge(this.#ctx, this.#limit)
    // A browser hides `content-encoding` across origins, and then `content-length` is not that of the decoded body.
    const total = this.#total !== undefined && this.#total >= this.#loaded ? this.#total : undefined
    this.#ctx.options.onDownloadProgress?.({ loaded: this.#loaded, total })
  }

  ended(error?: unknown): void {
    this.#silence?.stop()
    this.#onEnd?.(error)
  }
}

/** With both limits at their defaults the deadline always comes before the idle timeout. */
function endsByDeadline(ctx: Context, idleTimeout: number): boolean {
  return ctx.options.timeout === undefined && idleTimeout === DEFAULT_IDLE_TIMEOUT && ctx.deadline < Infinity
}
