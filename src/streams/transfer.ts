import { clientOptionsOf } from '../client/client-options.js'
import type { Client, StreamedResponse } from '../client/types.js'
import { HttpError } from '../errors/http.js'
import { ParseError } from '../errors/parse.js'
import { NetworkError, TooLargeError, UnavailableError } from '../errors/request.js'
import { chunksOf } from '../message/bytes.js'
import { ignore } from '../message/callbacks.js'
import type { HttpResponse } from '../message/response.js'
import { mergeOptions } from '../options/read-options.js'
import type { StreamOptions } from './call-options.js'
import type { Write } from './download.js'
import { open, withHeader } from './open.js'
import { Patience } from './patience.js'
import {
  asksForRange,
  beginsAgain,
  describeShortfall,
  isStandIn,
  promisedBy,
  shortfallOf,
  sizeIfContinues,
  validatorOf,
} from './ranges.js'
import { isTransient, wait } from './reconnect.js'
import { Sample } from './sample.js'

/** One download's body, across as many calls as its cuts need. */
export class Transfer {
  readonly #client: Client
  readonly #path: string | URL
  readonly #options: StreamOptions
  /** The call's options over the client's. */
  readonly #inForce: StreamOptions
  readonly #patience = new Patience()
  /** Whether the caller wants only a part of the body. */
  #isRanged = false
  #loaded = 0
  /** The byte at which the current answer begins. */
  #offset = 0
  /** The size of the whole body, while the current answer carries on from an earlier one. */
  #size: number | undefined
  /** A new beginning, which takes the place of all that came before. */
  #fresh: StreamedResponse | undefined

  constructor(client: Client, path: string | URL, options: StreamOptions) {
    this.#client = client
    this.#path = path
    this.#options = options
    this.#inForce = mergeOptions<StreamOptions>('download()', options, {}, clientOptionsOf(client) ?? {})
  }

  /** Gives `write` the body. Resolves with the response that began it. */
  async run(write: Write): Promise<HttpResponse<undefined>> {
    this.#fresh = await open(this.#client, this.#path, this.#options)
    this.#isRanged = asksForRange(this.#fresh)
    for (;;) {
      const first: StreamedResponse = this.#fresh
      this.#fresh = undefined
      await write(this.#versionFrom(first)).catch((error) => {
        first.stream.cancel().catch(ignore)
        throw error
      })
      if (!this.#fresh) return first
    }
  }

  /** The chunks of one version. They end early if a fresh beginning has come. */
  async *#versionFrom(first: StreamedResponse): AsyncGenerator<Uint8Array> {
    const validator = !this.#isRanged && /^get$/i.test(this.#inForce.method ?? 'GET') ? validatorOf(first) : undefined
    const shortfall = shortfallOf(first, this.#isRanged)
    if (shortfall && (shortfall.from > 0 || shortfall.size === Infinity || !validator)) {
      throw new ParseError(describeShortfall(shortfall), { response: first })
    }
    this.#size = shortfall?.size
    this.#offset = 0
    this.#loaded = 0
    for (let part: StreamedResponse | undefined = first; part; ) {
      let cut: unknown
      try {
        for await (const chunk of chunksOf(part.stream)) {
          this.#loaded += chunk.length
          yield chunk
        }
        const size = this.#size ?? promisedBy(first) ?? this.#loaded
        if (this.#size === undefined ? this.#loaded >= size : this.#loaded === size) return
        cut = new NetworkError(`the body ended at byte ${this.#loaded} of ${size}`, { request: part.request })
      } catch (error) {
        const isCut = error instanceof NetworkError && error.transient
        // Part of a compressed body cannot be decoded, so only a fresh beginning helps.
        if (part !== first && !isCut && (error instanceof ParseError || error instanceof NetworkError)) this.#loaded = 0
        else if (!isCut) throw error
        cut = error
      }
      if (!validator) throw cut
      this.#patience.noteCut(this.#offset, this.#loaded)
      part = await this.#resume(first, validator, cut)
    }
  }

  /** The next part, or nothing once there is a fresh beginning. Throws the latest failure when it may ask no more. */
  async #resume(first: StreamedResponse, validator: string, cut: unknown) {
    for (let failure = cut, reason = cut; ; ) {
      // A layer's refusal says less than the failures that led to it.
      if (!(failure instanceof UnavailableError)) reason = failure
      const delay = this.#patience.delayAfter(failure, Math.random())
      if (delay === undefined || this.#options.signal?.aborted) throw reason
      await wait(delay, this.#inForce.signal)
      const offset = this.#loaded
      this.#offset = offset
      this.#size = undefined
      let part: StreamedResponse
      try {
        part = await open(this.#client, this.#path, this.#optionsFrom(offset, validator))
      } catch (error) {
        if (offset > 0 && error instanceof HttpError && (error.status === 416 || error.status === 412)) this.#loaded = 0
        else if (isTransient(error)) failure = error
        else throw error
        continue
      }
      if (part.status === 200 && isStandIn(first, part)) await new Sample(part).refuseAs('the rest of the file')
      if (beginsAgain(first, part, offset)) {
        this.#fresh = part
        return undefined
      }
      this.#size = sizeIfContinues(first, part, offset)
      if (this.#size === undefined) this.#loaded = 0
      else if (this.#size <= (this.#inForce.maxResponseBytes ?? Infinity)) return part
      part.stream.cancel().catch(ignore)
      if (this.#size !== undefined) {
        const reason = `the body is larger than ${this.#inForce.maxResponseBytes} bytes. Raise \`maxResponseBytes\``
        throw new TooLargeError(reason, { request: part.request })
      }
    }
  }

  #optionsFrom(offset: number, validator: string): StreamOptions {
    const { headers } = this.#options
    const report = this.#inForce.onDownloadProgress
    const options = { ...this.#options, cache: 'no-store' }
    if (offset > 0)
      options.headers = withHeader(withHeader(headers, 'range', `bytes=${offset}-`), 'if-range', validator)
    if (report) {
      // A stream reports only as it is read, so by then it is known whether this answer carries on or begins.
      options.onDownloadProgress = (progress) =>
        report(this.#size === undefined ? progress : { loaded: this.#offset + progress.loaded, total: this.#size })
    }
    return options
  }
}
