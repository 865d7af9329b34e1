import { ParseError } from '../../errors/parse.js'
import { InvalidRequestError, NetworkError } from '../../errors/request.js'
import { isBlob, isForm } from '../../message/body.js'
import { HttpHeaders } from '../../message/headers.js'
import type { HttpResponse } from '../../message/response.js'
import { readOptions } from '../../options/read-options.js'
import { globalFetch } from '../../pipeline/global-fetch.js'
import { discard } from '../../pipeline/response-streams.js'
import type { Context, Transport } from '../../pipeline/types.js'
import { isFetchMocked } from '../mocks/detect.js'
import { offerToMock } from '../mocks/passthrough.js'
import { noteUpload } from '../upload-progress.js'
import { explainFailuresWith } from '../web/failure.js'
import { type FetchTransportOptions, transportOver } from '../web/fetch.js'
import { encodeWhole } from '../whole-body.js'
import { forFetch } from './body-parts.js'
import { builtin } from './builtin.js'
import { COMPRESSION } from './codings.js'
import { nodeFailure } from './failure.js'

/** The default transport in browsers, workers, Bun, Deno and Next.js. On Node, it lets MSW and nock see requests. */
export function fetchTransport(options?: FetchTransportOptions): Transport {
  explainFailuresWith(nodeFailure)
  const own = readOptions('fetchTransport', options, { fetch: 'function' }, {}).fetch
  const adapt: Parameters<typeof transportOver>[1] = (ctx, content, headers) =>
    forFetch(ctx, content, headers, !own && !isFetchMocked())
  const standard = transportOver(own, adapt)
  const sendStandard: Transport = (ctx) => {
    // jsdom and happy-dom replace some of the globals, and `fetch` takes an object of another make for text.
    const isMixed = globalThis.Blob !== (builtin('node:buffer').Blob as unknown)
    const isPlain = !isMixed && !isForeign(ctx.request.body)
    const { spellings } = ctx.request.headers
    if (isPlain && !spellings) return standard(ctx)
    const send = (url: string, init: RequestInit): Promise<Response> => {
      // Node's fetch sends a name as it is spelled.
      const headers = (init.headers as [string, string][]).map(([name, value]) => [spellings?.get(name) ?? name, value])
      return (own ?? globalFetch)(url, { ...init, headers: headers as [string, string][] })
    }
    return transportOver(isPlain ? send : (url, init) => sendPlainly(ctx, send, url, init), adapt)(ctx)
  }
  const transport: Transport = async (ctx) => {
    try {
      const response = await (!own && isFetchMocked()
        ? offerToMock(ctx.request.href, () => sendStandard(ctx))
        : sendStandard(ctx))
      return refuseTransferCoding(ctx, response)
    } catch (cause) {
      // Node 20's fetch lets malformed header names through. Once a status has come, the request is not at fault.
      if (!(cause instanceof InvalidRequestError) || ctx.trips.at(-1)?.status === undefined) throw cause
      const reason = 'the response is not valid HTTP: a header is malformed'
      throw new NetworkError(reason, { request: ctx.request, cause, transient: false })
    }
  }
  return Object.assign(transport, standard)
}

/** Node's fetch undoes only `chunked`, and would pass compressed bytes off as the body. Bun's undoes the rest. */
function refuseTransferCoding({ request }: Context, response: HttpResponse): HttpResponse {
  const isCoded = response.stream && COMPRESSION.test(response.headers.get('transfer-encoding') ?? '')
  if (!isCoded || 'Bun' in globalThis) return response
  discard(response)
  throw new ParseError('fetch cannot undo the `transfer-encoding` of the response. Use `undiciTransport`', { request })
}

function isForeign(body: unknown): boolean {
  return isBlob(body) ? !(body instanceof Blob) : isForm(body) && !(body instanceof FormData)
}

async function sendPlainly(
  ctx: Context,
  send: NonNullable<FetchTransportOptions['fetch']>,
  url: string,
  init: RequestInit,
): Promise<Response> {
  const headers = new HttpHeaders(init.headers as [string, string][])
  const body = isBlob(init.body) || isForm(init.body) ? await encodeWhole(init.body, headers) : init.body
  // The one way to Node's own class once the global has been replaced.
  const controller = builtin('node:util').transferableAbortController()
  const { signal } = init
  if (signal?.aborted) controller.abort(signal.reason)
  signal?.addEventListener('abort', () => controller.abort(signal.reason))
  const answer = await send(url, { ...init, headers: [...headers], body: body as BodyInit, signal: controller.signal })
  const size = typeof body === 'string' || ArrayBuffer.isView(body) ? Buffer.byteLength(body as string) : 0
  if (size > 0) noteUpload(ctx, size, size)
  return answer
}
