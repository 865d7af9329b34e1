import type { HttpResponse } from '../../message/response.js'
import type { Context } from '../../pipeline/types.js'
import { type Exchange, runExchange } from '../node/exchange.js'
import { toDispatch } from '../node/outgoing.js'
import { byName } from '../node/response-head.js'
import type { MockDispatcher } from './detect.js'

/** Not by way of Node's `fetch`, which misses a mock from another major of undici, or hides the body from it. */
export function sendThroughDispatcher(ctx: Context, dispatcher: MockDispatcher): Promise<HttpResponse> {
  return runExchange(ctx, (exchange) => {
    const request = toDispatch(ctx, exchange.fail)
    // A reply's callback expects the headers as `fetch` gives them.
    dispatcher.dispatch({ ...request, headers: { ...byName(request.headers) } }, inBothStyles(exchange))
  })
}

/** undici 6 calls only the old methods of a handler, and undici 8 only the new ones. */
function inBothStyles(exchange: Exchange): object {
  let abort: ((reason: Error) => void) | undefined
  let resume: (() => void) | undefined
  const flow = {
    paused: false,
    abort: (reason: Error): void => abort?.(reason),
    pause(): void {
      flow.paused = true
    },
    resume(): void {
      flow.paused = false
      resume?.()
    },
  }
  const oldStyle = {
    onConnect(onAbort: typeof abort): void {
      abort = onAbort
      exchange.onRequestStart(flow)
    },
    onHeaders(status: number, raw: (Buffer | Buffer[])[], onResume: typeof resume, statusText: string): boolean {
      resume = onResume
      const headers = byName(raw.map((field) => (Array.isArray(field) ? field.map(toText) : toText(field))))
      exchange.onResponseStart(flow, status, headers, statusText)
      return !flow.paused
    },
    onData(chunk: Uint8Array): boolean {
      exchange.onResponseData(flow, chunk)
      return !flow.paused
    },
    onComplete: (): void => exchange.onResponseEnd(),
    onError: (error: Error): void => exchange.onResponseError(undefined, error),
  }
  return Object.assign(exchange, oldStyle)
}

const toText = (field: Buffer): string => field.toString('latin1')
