import { concat, NO_BYTES } from '../message/bytes.js'
import { decoderFor } from '../message/charset.js'
import type { Sample } from './sample.js'

const LONGEST_MARK = 3
const STARTS_OF_MARKS = [0xef, 0xfe, 0xff]

/** A body's chunks in UTF-8, whatever it came in, so that a line's end is always the same byte. */
export async function* utf8ChunksOf(body: Sample, contentType: string | null): AsyncGenerator<Uint8Array> {
  const encoder = new TextEncoder()
  let decoder: ReturnType<typeof decoderFor>
  // The first bytes, until they show whether there is a byte-order mark.
  let start: Uint8Array | undefined = NO_BYTES

  const convert = (bytes: Uint8Array): Uint8Array => {
    if (start) decoder = decoderFor(bytes, contentType, body.response.request.charset)
    start = undefined
    return decoder ? encoder.encode(decoder.decode(bytes, { stream: true })) : bytes
  }

  for await (const chunk of body.chunks()) {
    const bytes: Uint8Array = start?.length ? concat([start, chunk]) : chunk
    const [first] = start ? bytes : [0]
    const mayBeMark = bytes.length < LONGEST_MARK && (first === undefined || STARTS_OF_MARKS.includes(first))
    if (mayBeMark) start = bytes
    else yield convert(bytes)
  }
  if (start) yield convert(start)
  if (decoder) yield encoder.encode(decoder.decode())
}
