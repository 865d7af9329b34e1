import { AxiosError, type AxiosResponse, CanceledError, type InternalAxiosRequestConfig, isAxiosError } from 'axios'
import { InvalidRequestError, NetworkError, RedirectError, TimeoutError, TooLargeError } from 'shallot-http'
import { isTimedDownload } from './download.js'
import { isLikeBrowser } from './runtime.js'

type Wording = [code: string | undefined, message: string]

/** Stands in for axios's `request`, which programs test for and read the final URL from. */
export function requestOf({ method = 'get' }: InternalAxiosRequestConfig, url?: string): object {
  // Not enumerable, since the client's `query` may have put a key into the URL.
  const hidden = { responseURL: { value: url }, res: { value: { responseUrl: url } } }
  return Object.defineProperties({ method: method.toUpperCase() }, hidden)
}

export function statusError(response: AxiosResponse, cause: unknown): AxiosError {
  const { status, config, request } = response
  const code = status >= 400 && status < 500 ? 'ERR_BAD_REQUEST' : 'ERR_BAD_RESPONSE'
  return withCause(new AxiosError(`Request failed with status code ${status}`, code, config, request, response), cause)
}

/** The error that axios would give for this failure, with the failure as its `cause`. */
export function toAxiosError(error: unknown, config: InternalAxiosRequestConfig): unknown {
  if (config.cancelToken?.reason) return config.cancelToken.reason
  if (config.signal?.aborted) return withCause(Object.assign(new CanceledError(), { config }), error)
  if (isAxiosError(error) && error.config === config) return error
  const [code, message] = wordingOf(error, config)
  // Programs take an error without a `request` for a mistake in the call.
  const request = error instanceof InvalidRequestError ? undefined : requestOf(config)
  return withCause(new AxiosError(message, code, config, request), error)
}

function withCause<Failure extends object>(error: Failure, cause: unknown): Failure {
  if (cause === undefined) return error
  return Object.defineProperty(error, 'cause', { value: cause, writable: true, configurable: true })
}

function wordingOf(error: unknown, config: InternalAxiosRequestConfig): Wording {
  const { timeout, maxContentLength = -1 } = config
  if (error instanceof TimeoutError) {
    const isAxiosLimit = error.option === 'timeout' || (error.option === 'idleTimeout' && isTimedDownload(config))
    const message = timeout && isAxiosLimit ? `timeout of ${timeout}ms exceeded` : error.message
    const code = config.transitional?.clarifyTimeoutError ? 'ETIMEDOUT' : 'ECONNABORTED'
    return [code, config.timeoutErrorMessage || message]
  }
  if (error instanceof NetworkError) return isLikeBrowser() ? ['ERR_NETWORK', 'Network Error'] : asOnNode(error)
  if (error instanceof TooLargeError) {
    const message = maxContentLength > -1 ? `maxContentLength size of ${maxContentLength} exceeded` : error.message
    return ['ERR_BAD_RESPONSE', message]
  }
  if (error instanceof RedirectError) {
    return error.message.includes('`maxRedirects`')
      ? ['ERR_FR_TOO_MANY_REDIRECTS', 'Maximum number of redirects exceeded']
      : ['ERR_FR_REDIRECTION_FAILURE', error.message]
  }
  if (error instanceof InvalidRequestError) {
    return [error.message.includes('valid URL') ? 'ERR_INVALID_URL' : 'ERR_BAD_REQUEST', error.message]
  }
  const { code, message = String(error) } = Object(error)
  return [typeof code === 'string' ? code : undefined, message]
}

/** On Node, axios passes on the system's code, which programs and plugins compare with. */
function asOnNode(error: NetworkError): Wording {
  const { cause } = error
  // Node's fetch keeps the reason one level down.
  const { code, message } = Object(Object(cause).code ? cause : Object(cause).cause)
  const isCut = /^(UND_ERR_(SOCKET|RES_CONTENT_LENGTH_MISMATCH)|ECONNRESET)$/.test(code)
  if (isCut && error.trips.at(-1)?.status !== undefined) return ['ERR_BAD_RESPONSE', 'stream has been aborted']
  if (code === 'UND_ERR_SOCKET') return ['ECONNRESET', 'socket hang up']
  if (code === 'UND_ERR_CONNECT_TIMEOUT') return ['ETIMEDOUT', error.message]
  if (typeof code !== 'string' || code.startsWith('UND_')) return ['ERR_NETWORK', error.message]
  return [code, message || error.message]
}
