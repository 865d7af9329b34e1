import type { Dispatcher } from 'undici'
import { InvalidRequestError } from '../../errors/request.js'
import { ignore } from '../../message/callbacks.js'
import { HttpHeaders } from '../../message/headers.js'
import type { HttpResponse } from '../../message/response.js'
import { globalFetch } from '../../pipeline/global-fetch.js'
import type { Context } from '../../pipeline/types.js'
import { ACCEPT_ENCODING } from '../node/codings.js'
import { router } from '../node/connect/router.js'
import { fetchTransport } from '../node/fetch.js'
import { clientFor } from '../node/http1/client.js'
import { mockedCalls } from '../web/fetch.js'
import { areSocketsMocked, globalMockDispatcher } from './detect.js'
import { offerToMock } from './passthrough.js'

/** A socket that `fetch` opened before the mock started would carry the request to the real server. */
const onNewSocket = {
  dispatch(request: Dispatcher.DispatchOptions, handler: Dispatcher.DispatchHandler): boolean {
    const client = clientFor(router({ proxy: false })(String(request.origin)))
    client.dispatch(request, handler)
    client.close().catch(ignore)
    return true
  },
}

/** Sends a request that was prepared for undici through the global `fetch`, which a mock has replaced. */
export function sendThroughFetch(ctx: Context): Promise<HttpResponse> {
  mockedCalls.add(ctx)
  return fetchTransport({ fetch: (url, init) => callMock(ctx, url, init) })(ctx)
}

async function callMock({ request, options }: Context, url: string, init: RequestInit): Promise<Response> {
  // `fetch` decodes what the mock lets through, so it must choose the codings.
  // A mock looks names up in lower case.
  const headers = [...new HttpHeaders(init.headers as [string, string][])].filter(
    ([name, value]) => name !== 'accept-encoding' || value !== ACCEPT_ENCODING,
  )
  const route = areSocketsMocked() && !globalMockDispatcher() ? { dispatcher: onNewSocket } : undefined
  // The core follows redirects, as it does in production, even where jsdom makes Node look like a browser.
  const answer = await offerToMock(url, () =>
    globalFetch(url, { ...route, ...init, headers: Object.fromEntries(headers), redirect: 'manual' }),
  )
  if (typeof answer?.status !== 'number' || typeof answer.arrayBuffer !== 'function') {
    throw new InvalidRequestError('the mock of `fetch` must resolve to a Response, such as `Response.json(data)`', {
      request,
    })
  }
  if (answer.bodyUsed) {
    throw new InvalidRequestError('the mock of `fetch` gave a Response that was already read. Make one for each call', {
      request,
    })
  }
  if (options.decompress === false && answer.headers.has('content-encoding')) {
    answer.body?.cancel().catch(ignore)
    const reason = 'a mock of `fetch` may have decoded this body, so it cannot do `decompress: false`'
    throw new InvalidRequestError(reason, { request })
  }
  return answer
}
