import type { StreamedResponse } from '../client/types.js'
import { ShallotError } from '../errors/base.js'
import { ParseError } from '../errors/parse.js'
import { excerpt } from '../errors/redact.js'
import { reasonInText } from '../errors/server-reason.js'
import { chunksFrom, concat } from '../message/bytes.js'
import { ignore } from '../message/callbacks.js'

export const SAMPLE_BYTES = 65_536
// An error comes at once and is short. A body that is neither must not hold up the failure.
const LONGEST_WAIT_MS = 1000

/** Reads a body and keeps its start, which holds the server's reason if the body turns out to be an error. */
export class Sample {
  readonly response: StreamedResponse
  readonly #reader: ReadableStreamDefaultReader<Uint8Array>
  readonly #kept: Uint8Array[] = []
  #room = SAMPLE_BYTES

  constructor(response: StreamedResponse) {
    this.response = response
    this.#reader = response.stream.getReader()
  }

  /** The chunks that have not been read yet. Leaving the loop closes the body. */
  async *chunks(): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunksFrom(this.#reader)) {
      if (this.#room > 0) this.#kept.push(chunk.subarray(0, this.#room))
      this.#room -= chunk.length
      yield chunk
    }
  }

  /** Gives up on the body, and throws `problem` with what the server said. `error.response` holds the body's start. */
  async refuse(problem: string, cause?: unknown): Promise<never> {
    const { response } = this
    const timer = setTimeout(() => this.#reader.cancel().catch(ignore), LONGEST_WAIT_MS)
    try {
      for await (const _ of this.chunks()) if (this.#room <= 0) break
    } catch (error) {
      // What came before a cut still says more than the cut does. The caller's abort is passed on.
      if (!(error instanceof ShallotError)) throw error
    } finally {
      clearTimeout(timer)
    }
    response.content = concat(this.#kept)
    const said = excerpt(reasonInText(response.text()), response.request) || 'empty'
    throw new ParseError(`${problem} (${said})`, { response, cause })
  }

  /** Refuses a body that is not `expected`. */
  refuseAs(expected: string): Promise<never> {
    const { status, headers, request } = this.response
    const found = excerpt(headers.get('content-type') || 'no content type', request)
    return this.refuse(`expected ${expected}, but the ${status} response, with ${found}, holds something else`)
  }
}
