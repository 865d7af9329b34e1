// What the core needs in order to call a user's code safely.

// Looked up, not imported: a browser has none, and the web entry point also runs on Bun, Deno and Next.js's server.
const AsyncResource: typeof import('node:async_hooks').AsyncResource | undefined =
  Object(globalThis).process?.getBuiltinModule?.('async_hooks')?.AsyncResource

/** Runs work in the `AsyncLocalStorage` context in which it was made, whatever socket, queue or signal sets it off. */
export class AsyncContext {
  readonly #resource = AsyncResource && new AsyncResource('shallot-http')

  enter<Result>(work: () => Result): Result {
    return this.#resource ? this.#resource.runInAsyncScope(work) : work()
  }
}

export const ignore = (): void => {}

export const isPromise = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | undefined)?.then === 'function'

/** For a callback's result that nobody awaits: if it is a promise, its rejection must not end the process. */
export function handled<Result>(result: Result, onRejected: (error: unknown) => void = ignore): Result {
  if (isPromise(result)) result.then(undefined, onRejected)
  return result
}

export function reportFailure(error: unknown): void {
  console.error('shallot-http: a callback failed', error)
}
