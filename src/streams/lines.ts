import { TooLargeError } from '../errors/request.js'
import { concat } from '../message/bytes.js'
import { warnIfGarbled } from '../message/charset.js'
import type { Sample } from './sample.js'
import { utf8ChunksOf } from './utf8-chunks.js'

export const DEFAULT_MAX_BYTES = 8 * 1024 * 1024

const LF = 10
const CR = 13
const BOM = [0xef, 0xbb, 0xbf]

/** One line of a body. `text` and `bytes` leave out its ending and any byte-order mark. */
export interface Line {
  text: string
  bytes: number
  /** From 1. */
  number: number
  /** `false` for a last line that has no ending. */
  isEnded: boolean
}

interface LineRules {
  maxBytes: number
  /** The option that `maxBytes` came from. */
  option: string
  /** In an event stream a lone CR ends a line, and the standard has a declared charset ignored. */
  format: 'events' | 'json'
}

/** The lines of a body. One with no ending is given if the body ends cleanly, and dropped if it is cut. */
export async function* linesOf(body: Sample, rules: LineRules): AsyncGenerator<Line> {
  const { response } = body
  const { maxBytes, option, format } = rules
  const endsAtCr = format === 'events'
  const contentType = format === 'json' ? response.headers.get('content-type') : null
  const decoder = new TextDecoder('utf-8', { ignoreBOM: true })
  let pieces: Uint8Array[] = []
  let held = 0
  let number = 1
  let followsCr = false

  const tooLarge = (): TooLargeError =>
    new TooLargeError(`line ${number} is longer than ${maxBytes} bytes. Raise \`${option}\` to accept it`, response)

  const takeLine = (isEnded: boolean): Line => {
    let line = concat(pieces)
    if (number === 1 && BOM.every((byte, at) => line[at] === byte)) line = line.subarray(BOM.length)
    if (line.at(-1) === CR) line = line.subarray(0, -1)
    if (line.length > maxBytes) throw tooLarge()
    pieces = []
    held = 0
    const text = decoder.decode(line)
    if (format === 'json') warnIfGarbled(text, line, response.request.origin)
    return { text, bytes: line.length, number: number++, isEnded }
  }

  for await (const chunk of utf8ChunksOf(body, contentType)) {
    let start = 0
    while (start < chunk.length) {
      if (followsCr && chunk[start] === LF) start++
      const end = endOfLine(chunk, start, endsAtCr)
      followsCr = chunk[end] === CR
      if (end > start) pieces.push(chunk.subarray(start, end))
      held += end - start
      // The margin is for a byte-order mark and a CR, which do not count.
      if (held > maxBytes + BOM.length + 1) throw tooLarge()
      if (end < chunk.length) yield takeLine(true)
      start = end + 1
    }
  }
  if (held > 0) yield takeLine(false)
}

function endOfLine(chunk: Uint8Array, start: number, endsAtCr: boolean): number {
  let at = start
  while (at < chunk.length && chunk[at] !== LF && !(endsAtCr && chunk[at] === CR)) at++
  return at
}
