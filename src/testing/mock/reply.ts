import { InvalidRequestError, NetworkError } from '../../errors/request.js'
import { chunksOf, streamOf } from '../../message/bytes.js'
import type { HeadersInput } from '../../message/headers.js'
import { HttpResponse, isResponse } from '../../message/response.js'
import { mergeOptions, type OptionRule } from '../../options/read-options.js'
import type { Context } from '../../pipeline/types.js'

/** What a mock server does with one request. */
export interface MockReply {
  /** The status code. Default: 200. */
  status?: number
  /** The reason phrase. Default: empty. */
  statusText?: string
  /** The response's headers. Default: only the body's `content-type`. */
  headers?: HeadersInput
  /** A string, bytes, a stream, or an object to send as JSON. Default: empty. */
  body?: unknown
  /** Milliseconds to wait first. Abort and the time limits end the wait. Default: 0. */
  delay?: number
  /**
   * Fails as a network does: `'refused'` before the request leaves, `'reset'` after it has arrived, `'cut'` after the
   * headers and `body`. `'hang'` never answers. Default: none.
   */
  fault?: 'refused' | 'reset' | 'cut' | 'hang'
}

const RULES: Record<keyof MockReply, OptionRule> = {
  status: 'size',
  statusText: 'string',
  headers: 'object',
  body: { accepts: () => true, expected: 'anything' },
  delay: 'duration',
  fault: ['refused', 'reset', 'cut', 'hang'],
}

export function checkReply(route: string, given: unknown): MockReply | HttpResponse {
  if (isResponse(given)) return given
  const owner = `mockTransport(): the reply of "${route}"`
  if (Object.prototype.toString.call(given) !== '[object Object]') {
    throw new InvalidRequestError(`${owner} must be an HttpResponse, or an object such as \`{ status, body }\``)
  }
  const stray = Object.keys(given as object).find((name) => !Object.hasOwn(RULES, name))
  if (stray) throw new InvalidRequestError(`${owner} has no field \`${stray}\`. Put data in \`body\``)
  return mergeOptions(owner, given, RULES, {})
}

export async function play(reply: MockReply | HttpResponse, ctx: Context): Promise<HttpResponse> {
  // A stream has one reader, and a copy that nobody reads would keep it from being cancelled.
  if (isResponse(reply)) return reply.stream ? reply : reply.clone()
  const { request } = ctx
  const { delay, fault } = reply
  if (delay || fault === 'hang') await ctx.sleep(fault === 'hang' ? Infinity : (delay as number))
  if (fault === 'refused') throw new NetworkError('could not connect (a scripted fault)', { request, sent: false })
  const failure = (): NetworkError => new NetworkError('the connection failed (a scripted fault)', { request })
  if (fault === 'reset') throw failure()

  const response = new HttpResponse(reply)
  if (request.method === 'HEAD') return new HttpResponse({ ...reply, headers: response.headers, body: undefined })
  if (fault !== 'cut') return response
  async function* cutShort(): AsyncGenerator<Uint8Array> {
    yield* chunksOf(response.stream ?? streamOf(response.bytes()))
    throw failure()
  }
  return new HttpResponse({ ...reply, headers: response.headers, body: cutShort() })
}
