import { Axios, type InternalAxiosRequestConfig } from 'axios'
import type { ClientOptions, RequestOptions } from 'shallot-http'
import { toBody } from './body.js'
import { isTimedDownload } from './download.js'
import { addXsrfToken, basic, decode, toHeaders } from './headers.js'
import { toProgressListener } from './progress.js'
import { refuseUnsupported } from './refusals.js'
import { pageUrl } from './runtime.js'

const CREDENTIALS = /^(https?:\/\/)([^/\\?#:]*)(?::([^/\\?#]*))?@/i

/** The client's arguments for an axios call. `chosen` is what the user has set on Shallot's side. */
export async function toCall(
  config: InternalAxiosRequestConfig,
  chosen: ClientOptions,
): Promise<{ url: string; options: Omit<RequestOptions, 'params' | 'schema' | 'responseType'> }> {
  refuseUnsupported(config)
  const written = urlOf(config)
  const url = written.replace(CREDENTIALS, '$1')
  const headers = toHeaders(config, chosen)

  const [, , username, password = ''] = CREDENTIALS.exec(written) ?? []
  if (config.auth) headers.authorization = basic(config.auth)
  else if (username || password) {
    headers.authorization = basic({ username: decode(username ?? ''), password: decode(password) })
  }
  addXsrfToken(headers, config, url, chosen.baseUrl)
  const body = await toBody(config, headers)

  const { maxContentLength = -1, maxRedirects, withCredentials, shallot } = config
  const fetchOptions: ClientOptions['fetchOptions'] = {
    ...(withCredentials !== undefined && { credentials: withCredentials ? 'include' : 'same-origin' }),
    ...config.fetchOptions,
    ...shallot?.fetchOptions,
  }
  const hasFetchOptions = Object.keys(fetchOptions).length > 0
  const options: RequestOptions = {
    method: config.method,
    headers,
    body,
    // 0 and -1 are axios's defaults. They lift Shallot's default limits, but not one that the user has set.
    timeout: Number(config.timeout ?? 0) === 0 ? (chosen.timeout ?? false) : Number(config.timeout),
    idleTimeout: isTimedDownload(config) ? Number(config.timeout) : undefined,
    maxResponseBytes: maxContentLength > -1 ? Math.floor(maxContentLength) : (chosen.maxResponseBytes ?? Infinity),
    maxRedirects,
    redirect: maxRedirects === 0 ? 'manual' : undefined,
    decompress: config.decompress,
    throwHttpErrors: true,
    onUploadProgress: toProgressListener(config.onUploadProgress, 'upload'),
    onDownloadProgress: toProgressListener(config.onDownloadProgress, 'download'),
  }
  return { url, options: { ...options, ...shallot, fetchOptions: hasFetchOptions ? fetchOptions : undefined } }
}

/** As axios writes it. Without a `baseURL` it may be a path, which the client joins to its `baseUrl`. */
function urlOf({ baseURL, url, params, paramsSerializer, allowAbsoluteUrls }: InternalAxiosRequestConfig): string {
  // An instance with no defaults, since those of the call's own are in the config already.
  const text = new Axios({}).getUri({ baseURL, url: String(url ?? ''), params, paramsSerializer, allowAbsoluteUrls })
  const page = pageUrl()
  return baseURL && page ? new URL(text, page).href : text
}
