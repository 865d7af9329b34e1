// A mock hands what it does not answer to the `fetch` that it replaced, as a Request of its own making. If that `fetch`
// is `client.fetch`, only the async context shows that the request has been through the client already.
import type { AsyncLocalStorage } from 'node:async_hooks'
import { builtin } from '../node/builtin.js'

let offered: AsyncLocalStorage<string> | undefined

export function offerToMock<Result>(url: string, send: () => Result): Result {
  offered ??= new (builtin('node:async_hooks').AsyncLocalStorage)()
  return offered.run(url, send)
}

export function isBackFromMock(input: unknown): boolean {
  const url = offered?.getStore()
  return url !== undefined && url === String(Object(input).url ?? input)
}
