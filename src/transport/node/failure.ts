import { DestinationError } from '../../errors/destination.js'
import { excerpt } from '../../errors/redact.js'
import { InvalidRequestError, NetworkError, TooLargeError } from '../../errors/request.js'
import type { Context } from '../../pipeline/types.js'
import { codeOf } from '../network-error.js'

const REFUSED_BY_UNDICI = /^UND_ERR_(INVALID_ARG|NOT_SUPPORTED|REQ_CONTENT_LENGTH_MISMATCH)$/

/** Codes that another try would meet again. An unknown code gets the benefit of the doubt. */
const LASTING = [
  // A certificate that cannot be verified.
  /CERT|CRL|SELF_SIGNED|UNABLE_TO_|INVALID_(CA|PURPOSE)|^(PATH_LENGTH_EXCEEDED|HOSTNAME_MISMATCH|UNSPECIFIED)$/,
  // TLS settings that are wrong, or that the two sides do not share.
  /ERR_(O?SSL|TLS)_|^EPROTO$|^UND_ERR_PRX_TLS$/,
  // An address or a setting that the system refuses. ENOTFOUND is absent: it is also what being offline gives.
  /^(EACCES|EINVAL|ENOTSOCK|ENOTDIR|ENAMETOOLONG|EBADNAME|ERR_(INVALID_|OUT_OF_RANGE|SOCKET_BAD_PORT|ACCESS_DENIED).*)$/,
  /^(ERR_PROXY_REFUSED|UND_ERR_(CLOSED|DESTROYED|RES_EXCEEDED_MAX_SIZE))$/,
]
/** TLS failures that come from a cut, from damage on the way, or from a server in trouble. */
const PASSING_TLS = /HANDSHAKE_TIMEOUT|UNEXPECTED.EOF|BAD.RECORD.MAC|ALERT.INTERNAL.ERROR/i
/** Node's fetch gives these refusals no code. */
const REFUSED_BY_FETCH =
  /^(bad port|unknown scheme|integrity mismatch|unexpected redirect|redirect count exceeded|too many content-encodings.*)$/
const UNDECODABLE = /^(Z_(DATA_ERROR|NEED_DICT)|ERR__ERROR_|ERR_BROTLI_|ZSTD_error_)/
const CUT = /^(EPIPE|ECONNRESET|UND_ERR_SOCKET)$/

/** What the caller gets for a failure of undici, Node's fetch, or the sockets, TLS and zlib beneath them. */
export function nodeFailure(ctx: Context, cause: unknown, sent: boolean): Error {
  const { request } = ctx
  const code = codeOf(cause)
  const outer = Object(cause)
  // Node's fetch says "fetch failed" or "terminated", and keeps the reason one level down.
  const source = typeof outer.code === 'string' || !outer.cause ? cause : outer.cause
  const message = excerpt(messageOf(source) || messageOf(cause), request)
  const detail = message.includes(code) ? message : `${code} ${message}`.trim()
  const failure = (reason: string, transient: boolean): Error =>
    new NetworkError(`${reason} (${detail})`, { request, cause, sent, transient })

  // A connection belongs to no request, and several may have waited for it, so each gets an error of its own.
  if (source instanceof DestinationError) return new DestinationError(message, { request, cause: source.cause })
  if (source instanceof InvalidRequestError || REFUSED_BY_UNDICI.test(code)) {
    return new InvalidRequestError(message, { request, cause })
  }
  if (code === 'UND_ERR_HEADERS_OVERFLOW') {
    const reason = "the response's headers are too large. Raise `maxHeaderBytes` of undiciTransport()"
    const elsewhere = "With fetch or a `dispatcher`, raise Node's --max-http-header-size"
    return new TooLargeError(`${reason}. ${elsewhere}`, { request, cause })
  }
  if (UNDECODABLE.test(code)) return failure('the body could not be decompressed', false)
  if (REFUSED_BY_FETCH.test(message)) return failure('fetch refused', false)

  const hasAnswer = ctx.trips.at(-1)?.status !== undefined
  const breach = breachOf(code, Object(source), hasAnswer)
  if (breach) return failure(breach, false)
  if (sent && !hasAnswer && request.body !== undefined && CUT.test(code)) {
    return failure('the connection failed: the server ended the upload, or closed without an answer to it', true)
  }
  const isLasting = LASTING.some((codes) => codes.test(code)) && !PASSING_TLS.test(detail)
  return failure(sent ? 'the connection failed' : 'could not connect', !isLasting)
}

/** The error for a host with several addresses has no message, and OpenSSL's buries its reason among source paths. */
function messageOf(error: unknown): string {
  const { message = error, errors, library, reason } = Object(error)
  if (library && typeof reason === 'string') return reason
  return String(message || (Array.isArray(errors) ? errors.map(messageOf).join(', ') : ''))
}

/** How a response broke HTTP's rules, if it did. One that was merely cut did not. */
function breachOf(
  code: string,
  { name, message, data }: Error & { data?: string },
  hasAnswer: boolean,
): string | undefined {
  const invalid = 'the response is not valid HTTP'
  if (code === 'UND_ERR_SOCKET') {
    if (message === 'bad response') return 'the server sent a `100 Continue` that was not asked for'
    return message === 'bad upgrade' ? 'the server switched protocols without being asked' : undefined
  }
  // undici asserts what its parser lets through, such as a status below 100.
  if (code === 'ERR_ASSERTION') return invalid
  // undici reports any fault in the headers this way once it has seen a Content-Length.
  if (code === 'UND_ERR_RES_CONTENT_LENGTH_MISMATCH') {
    return hasAnswer
      ? undefined
      : `${invalid}: its Content-Length is bad or ambiguous, or a header is malformed or ends in LF alone`
  }
  // Some versions of undici give the parser's errors no code.
  if (name !== 'HTTPParserError' || /Invalid EOF state|Data after `Connection: close`/.test(message)) return undefined
  // `data` is what the parser had yet to read.
  const isBareLf = /expected CR/.test(message) || /^\n/.test(data ?? '')
  return isBareLf ? `${invalid}: a line ends in LF alone, not CRLF` : invalid
}

/** What the caller gets for an error that undici reports. `sent` is whether the request had a connection. */
export function explainFailure(ctx: Context, cause: Error, sent: boolean): Error {
  // We never abort before the start, so this is how a user's ProxyAgent reports a proxy that refused to tunnel.
  const isRefusal = !sent && codeOf(cause) === 'UND_ERR_ABORTED' && /\(4(?!08|29)\d\d\)/.test(cause.message)
  const reason = isRefusal ? Object.assign(new Error(cause.message), { code: 'ERR_PROXY_REFUSED' }) : cause
  const error = nodeFailure(ctx, reason, sent)
  if (!sent && error instanceof NetworkError) ctx.hop?.refused()
  return error
}
