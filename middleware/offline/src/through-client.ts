import { type Context, HttpError, type HttpResponse, ParseError, type RequestOptions } from 'shallot-http'
import type { Interceptor } from './interceptor.js'
import type { ReplayClient } from './options.js'
import type { QueuedWrite } from './record.js'
import { nameOf, pairsOf, replayUrlOf } from './split.js'

export function replayOptionsOf(write: QueuedWrite, offline: Interceptor): RequestOptions & { offline: Interceptor } {
  const { method, url, headers, body } = write
  return {
    method,
    headers,
    body,
    // A stored parameter replaces the client's default of that name, as it did the first time.
    query: Object.fromEntries(pairsOf(url).map((pair) => [nameOf(pair), undefined])),
    allowOrigins: [new URL(url).origin],
    stringifyJson: JSON.stringify,
    // It was queued as a write, whatever the client's default is.
    readOnly: false,
    // No caller waits for a replay, and the queue must see its error as it was.
    onError: () => {},
    offline,
  }
}

/** The stored URL has been through the outer layers once. This undoes their second go at it, such as `/v2/v2/notes`. */
export function restoreUrl({ request }: Context, write: QueuedWrite): void {
  const url = replayUrlOf(write.url, pairsOf(request.href))
  // Credentials that are on the request by now were meant for its present origin.
  if (url.origin === request.origin && url.href !== request.href) request.url = url
}

/** Sends a write as a call of its own, so it gets every layer, the client's defaults and today's credentials. */
export async function replayThrough(
  client: ReplayClient,
  write: QueuedWrite,
  interceptor: Interceptor,
): Promise<HttpResponse> {
  const { url, headers } = write
  try {
    return await client.request(url, replayOptionsOf(write, interceptor))
  } catch (error) {
    // The status decides, whatever the body. An error from a call inside a layer (a token refresh) is not our answer.
    const response = error instanceof HttpError || error instanceof ParseError ? error.response : undefined
    if (response && response.request?.headers.get('idempotency-key') === headers['idempotency-key']) return response
    throw error
  }
}
