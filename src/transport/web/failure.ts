import { ShallotError } from '../../errors/base.js'
import type { Context } from '../../pipeline/types.js'
import { codeOf, networkError } from '../network-error.js'

// A browser never says whether a request left. Server runtimes give these codes only when it did not.
const NEVER_CONNECTED = /^(ECONNREFUSED|ConnectionRefused|ENOTFOUND|EAI_AGAIN|UND_ERR_CONNECT_TIMEOUT)$|CERT/

let explain: (ctx: Context, error: unknown, sent: boolean) => Error = networkError

/** Lets the entry point for Node bring its knowledge of Node's codes, which a browser's bundle has no room for. */
export function explainFailuresWith(explainer: typeof explain): void {
  explain = explainer
}

/**
 * What the caller gets for an error from fetch, judged by its type and never by its wording. The standard says a
 * TypeError; Bun and mocks give a system code, and workerd a plain Error. A framework's own signals, such as Next.js's
 * errors with a `digest`, pass unchanged.
 */
export function failureOf(ctx: Context, error: unknown, mayBeUnsent = false): unknown {
  if (ctx.aborted) return ctx.signal.reason
  const code = codeOf(error)
  const { name, digest } = Object(error)
  if (error instanceof ShallotError || digest || code.startsWith('NEXT_')) return error
  const isNetwork = code || /^(Type|Network)Error$/.test(name) || (name === 'Error' && 'WebSocketPair' in globalThis)
  return isNetwork ? explain(ctx, error, !(mayBeUnsent && NEVER_CONNECTED.test(code))) : error
}
