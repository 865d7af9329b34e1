import { type HttpResponse, ShallotError } from 'shallot-http'

/** A joiner's own response. A cookie is for the caller whose request fetched it. */
export function copyResponse(response: HttpResponse): HttpResponse {
  const copy = response.clone()
  copy.headers.delete('set-cookie')
  copy.meta.shared = true
  return copy
}

/**
 * A joiner's own error, since the edge writes each caller's stack and attempts on it. `shared` tells the layers further
 * out that this failure has been seen once already.
 */
export function copyError(error: unknown): unknown {
  if (!(error instanceof ShallotError)) return error
  const copy = Object.setPrototypeOf(new Error(), Object.getPrototypeOf(error))
  // Newer engines keep the stack behind a getter that answers only for the original.
  const { stack: _, ...fields } = Object.getOwnPropertyDescriptors(error)
  return Object.assign(Object.defineProperties(copy, fields), { stack: error.stack, shared: true })
}
