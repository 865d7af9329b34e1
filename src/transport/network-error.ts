import { excerpt } from '../errors/redact.js'
import { NetworkError } from '../errors/request.js'
import type { HttpRequest } from '../message/request.js'

// Certificate and handshake failures, and a proxy's refusal. By code, since messages differ between runtimes.
const LASTING = /CERT|SELF_SIGNED|UNABLE_TO_|INVALID_(CA|PURPOSE)|ERR_(O?SSL|TLS)_|^EPROTO$|^ERR_PROXY_REFUSED$/

/** The system's code for a failure. Node's fetch puts it on the error's `cause`. */
export function codeOf(error: unknown): string {
  const { code, cause } = Object(error)
  const found = typeof code === 'string' ? code : Object(cause).code
  return typeof found === 'string' ? found : ''
}

export function networkError(cause: unknown, request: HttpRequest, sent: boolean): NetworkError {
  const code = codeOf(cause)
  // The error for a host with several addresses has a code and no message.
  const message = excerpt(String(Object(cause).message ?? cause), request)
  const detail = message.includes(code) ? message : `${code} ${message}`.trim()
  const reason = `${sent ? 'the connection failed' : 'could not connect'} (${detail})`
  return new NetworkError(reason, { request, cause, sent, transient: !LASTING.test(code) })
}
