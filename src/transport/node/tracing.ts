// Tracing agents learn of requests from undici's diagnostics channels, and add their headers there.

import { channel } from 'node:diagnostics_channel'
import { ShallotError } from '../../errors/base.js'

/** Where a new request is announced. With no subscriber here, there is no agent. */
export const created = /* @__PURE__ */ channel('undici:request:create')

const datadogLoads = /* @__PURE__ */ channel('dd-trace:instrumentation:load')
let isDatadogAwake = false

/**
 * Datadog subscribes to undici's channels only when its own hook reports that undici has loaded, which it cannot see
 * in a bundle, or before its `init()`. Loading undici's entry point for it would replace the global dispatcher.
 */
export function wakeDatadog(): void {
  if (isDatadogAwake || !datadogLoads.hasSubscribers) return
  isDatadogAwake = true
  datadogLoads.publish({ name: 'undici' })
}

/**
 * Runs `announce`, and leaves the request that it announces with its first trace context only. Agents add theirs
 * beside one that is there, and a server drops a `traceparent` that has two values.
 */
export function withOneTrace<Result>(announce: () => Result): Result {
  if (!created.hasSubscribers) return announce()
  // Subscribers are called in order, so one that has only just joined sees what all the agents have added.
  const last = (message: unknown): void =>
    dropLaterTraces((message as { request: { headers: unknown } }).request.headers)
  created.subscribe(last)
  try {
    return announce()
  } finally {
    created.unsubscribe(last)
  }
}

function dropLaterTraces(headers: unknown): void {
  if (!Array.isArray(headers)) return
  let parents = 0
  for (let at = 0; at < headers.length; ) {
    const name = String(headers[at]).toLowerCase()
    if (name === 'traceparent') parents++
    // A `tracestate` belongs to the `traceparent` before it.
    if (parents > 1 && (name === 'traceparent' || name === 'tracestate')) headers.splice(at, 2)
    else at += 2
  }
}

/**
 * The reason to stop a request with. It is never the caller's `error`: undici may write to it, and agents record it.
 * Agents count all but an `AbortError` as failures.
 */
export function givenUp(error?: unknown): Error {
  const isFailure = error instanceof ShallotError || (error instanceof Error && error.name === 'TimeoutError')
  return Object.assign(new Error('The request was given up'), { name: isFailure ? error.name : 'AbortError' })
}
