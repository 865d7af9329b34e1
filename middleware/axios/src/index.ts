import type { AxiosAdapter, AxiosResponse, InternalAxiosRequestConfig } from 'axios'
import { type Client, type ClientOptions, InvalidRequestError, type Middleware } from 'shallot-http'
import { followCancellation } from './cancel.js'
import { isTimedDownload } from './download.js'
import { statusError, toAxiosError } from './errors.js'
import { toCall } from './request.js'
import { isAccepted, isAnswerTo, toAxiosResponse } from './response.js'

declare module 'axios' {
  interface AxiosRequestConfig {
    /** Options for Shallot and its layers, such as `{ retry: false }` or `{ readOnly: true }`. Default: none. */
    shallot?: ClientOptions & Record<string, unknown>
  }
}

/**
 * An adapter that sends axios's calls through the client's layers.
 *
 * @example
 * const http = axios.create({ baseURL, adapter: axiosAdapter(createClient().use(retry())) })
 */
export function axiosAdapter(client: Client): AxiosAdapter {
  if (typeof client?.extend !== 'function') {
    throw new InvalidRequestError('axiosAdapter() takes a client: `adapter: axiosAdapter(createClient())`')
  }
  const clientOptions = optionsOf(client)
  return (config) => send(client, { ...clientOptions, ...config.shallot }, config)
}

/** A layer is told the options of the client that it joins, so one joins a copy that is never called. */
function optionsOf(client: Client): ClientOptions {
  let found: ClientOptions = {}
  const reader: Middleware = (_, next) => next()
  reader.onUse = ({ options }) => {
    found = options
  }
  client.extend().use(reader)
  return found
}

/** `chosen` is what the user has set on Shallot's side, which axios's mere defaults must not undo. */
async function send(client: Client, chosen: ClientOptions, config: InternalAxiosRequestConfig): Promise<AxiosResponse> {
  const { signal, release } = followCancellation(config)
  let isStreaming = false
  try {
    const { url, options } = await toCall(config, chosen)
    const isAnswer = isAnswerTo(url)
    const { onError } = chosen
    const given = {
      ...options,
      signal,
      // A status that `validateStatus` accepts is no failure.
      onError:
        onError &&
        ((event: Parameters<typeof onError>[0]) =>
          isAnswer(event.error) && isAccepted(config, event.error.status) ? undefined : onError(event)),
    }
    let cause: unknown
    const call =
      config.responseType === 'stream' || isTimedDownload(config)
        ? client.stream(url, given)
        : client.request(url, { ...given, responseType: 'bytes' })
    const answer = await call.catch((error: unknown) => {
      if (!isAnswer(error)) throw error
      cause = error
      return error.response
    })
    const response = await toAxiosResponse(answer, config, release)
    isStreaming = config.responseType === 'stream' && !!answer.stream
    if (!isAccepted(config, response.status)) throw statusError(response, cause)
    return response
  } catch (error) {
    throw toAxiosError(error, config)
  } finally {
    if (!isStreaming) release()
  }
}
