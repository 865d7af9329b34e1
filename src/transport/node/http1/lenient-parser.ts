import type { Socket } from 'node:net'
import symbols from 'undici/lib/core/symbols.js'

type Switch = (parser: number, isOn: number) => void

/** What is used of undici's HTTP/1.1 parser. undici is pinned, and test/wire fails if an upgrade changes any of it. */
interface Parser {
  ptr: number | null
  statusCode: number
  statusText: string
  headers: Buffer[]
  headersMaxSize: number
  paused: boolean
  shouldKeepAlive: boolean
  llhttp: {
    llhttp_set_lenient_optional_cr_before_lf: Switch
    llhttp_set_lenient_spaces_after_chunk_size: Switch
    llhttp_message_needs_eof(parser: number): number
  }
  onStatus(piece: Buffer): number
  onHeadersComplete(status: number, upgrade: boolean, keepAlive: boolean): number
  onMessageComplete(): number
}

const FIELDS = ['ptr', 'statusCode', 'statusText', 'headers', 'headersMaxSize', 'paused', 'shouldKeepAlive']
// Versions without `finish` take the end of a connection for the end of a chunked body.
const METHODS = ['onStatus', 'onHeadersComplete', 'onMessageComplete', 'finish']
const LLHTTP_FUNCTIONS = [
  'llhttp_set_lenient_optional_cr_before_lf',
  'llhttp_set_lenient_spaces_after_chunk_size',
  'llhttp_message_needs_eof',
]

let hasWarned = false

/** A user's `overrides` can put any undici in the place of ours. Gives nothing for one whose parser differs. */
function parserOf(socket: Socket): Parser | undefined {
  const parser = Object(Reflect.get(socket, symbols.kParser))
  const missing = [
    ...[...FIELDS, ...METHODS].filter((name) => !(name in parser)),
    ...LLHTTP_FUNCTIONS.filter((name) => !parser.llhttp?.[name]),
  ]
  if (missing.length === 0) return parser
  if (!hasWarned) {
    hasWarned = true
    console.warn(
      `shallot-http: the installed undici does not fit, as its HTTP/1.1 parser has no \`${missing[0]}\`. A body that ` +
        "was cut short may now pass as whole, and a call may read another call's bytes. Remove the override of " +
        'undici, or upgrade shallot-http.',
    )
  }
  return undefined
}

/**
 * Makes a socket that undici has just taken read what is sloppy and has one meaning. undici has no option for any of
 * this. The switches that would let two lengths, or a malformed one, through stay off.
 */
export function readLeniently(socket: Socket): void {
  // undici destroys a socket that it no longer wants, and gives it no parser.
  const parser = socket.destroyed ? undefined : parserOf(socket)
  if (!parser?.ptr) return
  const { llhttp, ptr, onHeadersComplete, onMessageComplete } = parser
  const allowBareLf = llhttp.llhttp_set_lenient_optional_cr_before_lf
  allowBareLf(ptr, 1)
  llhttp.llhttp_set_lenient_spaces_after_chunk_size(ptr, 1)

  // undici keeps only the last piece of a status text that comes in several packets.
  parser.onStatus = (piece) => {
    if (parser.statusText.length < parser.headersMaxSize) parser.statusText += piece.toString()
    return 0
  }

  parser.onHeadersComplete = (status, upgrade, keepAlive) => {
    // In a body, a chunk that is one byte short would take the CR after it for data, and pass as whole.
    allowBareLf(ptr, 0)
    // The last chunk may yet follow a response that can have no body, and would be read as the next call's answer.
    const mayTrail = (status === 204 || status === 304) && parser.headers.some(isTransferEncoding)
    // undici hangs up on a 100 that it did not ask for, and passes over any other interim response.
    const passed = status === 100 ? 102 : status
    return onHeadersComplete.call(parser, passed, upgrade || status === 101, keepAlive && !mayTrail)
  }

  parser.onMessageComplete = () => {
    allowBareLf(ptr, 1)
    const outcome = onMessageComplete.call(parser)
    // undici's list is a literal that waits for the next response, so V8 would keep it, and each header, for long.
    parser.headers = parser.headers.slice()
    return outcome
  }

  // undici parses what a slow reader has left when the server hangs up only if the server said that it would.
  socket.prependListener('end', () => {
    if (parser.paused) parser.shouldKeepAlive = false
  })

  // undici takes a reset for the end of a body that has no length, unless the connection was meant to stay open.
  socket.prependListener('error', () => {
    if (parser.ptr && parser.statusCode && llhttp.llhttp_message_needs_eof(ptr)) parser.shouldKeepAlive = true
  })
}

function isTransferEncoding(field: Buffer, at: number): boolean {
  return at % 2 === 0 && field.toString().toLowerCase() === 'transfer-encoding'
}
