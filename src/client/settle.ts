// The end of a call: `onError` has its say, and then the layers hear what the caller gets.
import { handled, reportFailure } from '../message/callbacks.js'
import { reasonOf } from '../message/signal.js'
import type { ClientOptions } from '../pipeline/client-options.js'
import type { CallContext } from '../pipeline/context.js'
import type { Settled } from '../pipeline/types.js'

/** Calls each `onSettled`. Nothing that one does can change the outcome, or keep it from the others. */
export function settle(event: Settled & { ctx: CallContext }): void {
  const { call } = event.ctx
  const { settlers } = call
  call.settlers = undefined
  for (const layer of settlers ?? []) {
    try {
      handled(layer.onSettled?.({ ...event }), reportFailure)
    } catch (error) {
      reportFailure(error)
    }
  }
}

/** `onError`. That of a helper also wants to see each call that starts, since its error may come after the call. */
export type OnError = NonNullable<ClientOptions['onError']> & { watch?: (ctx: CallContext) => void }

// An `onError` that reports through its own client would never stop during an outage, and an open circuit refuses so
// fast that no timer would run again. So a call remembers how many hooks led to it.
const MOST_NESTED = 1
const nestings = new WeakMap<CallContext, number>()
let nesting = 0

/** To be called as a call starts, while the `onError` that made it, if any, is still running. */
export function noteNesting(ctx: CallContext): void {
  if (nesting > 0) nestings.set(ctx, nesting)
}

function runNested(ctx: CallContext, hook: () => unknown): unknown {
  const own = nestings.get(ctx) ?? 0
  if (own > MOST_NESTED) return undefined
  const outer = nesting
  nesting = own + 1
  try {
    return hook()
  } finally {
    nesting = outer
  }
}

/** A caller that changes its mind is no failure. One that runs out of time is, also by `AbortSignal.timeout()`. */
function isOwnAbort({ options, clientOptions }: CallContext, error: unknown): boolean {
  if (Object(error).name === 'TimeoutError') return false
  return [options, clientOptions].some(({ signal }) => signal?.aborted && reasonOf(signal) === error)
}

/** Shows `error` to `onError`, and gives what the caller gets for it. */
export async function offer(ctx: CallContext, error: unknown, onError = ctx.options.onError): Promise<unknown> {
  try {
    // A refused call's options are unchecked.
    if (typeof onError === 'function' && !isOwnAbort(ctx, error)) await runNested(ctx, () => onError({ error, ctx }))
    return error
  } catch (replacement) {
    return replacement
  }
}

/** `source`, with its failure offered to `onError` as the reader meets it. */
export function offering(ctx: CallContext, source: ReadableStream<Uint8Array>): ReadableStream<Uint8Array> {
  const reader = source.getReader()
  return new ReadableStream<Uint8Array>(
    {
      pull: (output) =>
        reader.read().then(
          (read) => (read.done ? output.close() : output.enqueue(read.value)),
          async (error) => output.error(await offer(ctx, error)),
        ),
      cancel: (reason) => reader.cancel(reason),
    },
    { highWaterMark: 0 },
  )
}
