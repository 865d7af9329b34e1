import type { Client } from '../client/types.js'
import { InvalidRequestError } from '../errors/request.js'

/** Work that waits for a client. It does nothing until it is called, and each call does it anew. */
export type Action<T> = (client: Client) => Promise<T>

/** An action that `yield*` can run inside `sequence`. Every action that this module makes is one. */
export interface Step<T> extends Action<T> {
  [Symbol.iterator](): Generator<Action<unknown>, T, unknown>
}

/**
 * Makes a hand-written action fit for `yield*`. `map`, `chain` and a plain `yield` take one as it is.
 *
 * @example
 * const ping = action((client) => client.head('/health'))
 */
export function action<T>(run: (client: Client) => T | PromiseLike<T>): Step<T> {
  checkFunction("action()'s argument", run)
  async function step(client: Client): Promise<T> {
    if (typeof client?.request !== 'function') {
      throw new InvalidRequestError('An action takes the client to run on: `getUser({ params })(client)`')
    }
    return run(client)
  }
  return Object.assign(step, {
    *[Symbol.iterator](): Generator<Action<unknown>, T, unknown> {
      return (yield step) as T
    },
  })
}

/** An action whose result is that of `first`, passed through `change`. */
export function map<T, U>(first: Action<T>, change: (value: T) => U | PromiseLike<U>): Step<U> {
  checkFunction("map()'s action", first)
  checkFunction("map()'s second argument", change)
  return action(async (client) => change(await first(client)))
}

/** An action that runs `first`, and then the action that `next` makes of its result, on the same client. */
export function chain<T, U>(first: Action<T>, next: (value: T) => Action<U>): Step<U> {
  checkFunction("chain()'s action", first)
  checkFunction("chain()'s second argument", next)
  return action(async (client) => {
    const second = await next(await first(client))
    checkFunction("The action that chain()'s callback returns", second)
    return second(client)
  })
}

/**
 * An action written as a generator. Each `yield*` runs an action on the same client and gives its result. A failure is
 * thrown at that `yield*`, so `try`, `catch` and `finally` work as they do around `await`.
 *
 * @example
 * const firstOrder = sequence(function* () {
 *   const user = yield* getUser({ params: { id: 1 } })
 *   return yield* getOrder({ params: { id: user.firstOrderId } })
 * })
 */
export function sequence<T>(
  steps: () => Generator<Action<unknown>, T, unknown> | AsyncGenerator<Action<unknown>, T, unknown>,
): Step<T> {
  checkFunction("sequence()'s argument", steps)
  return action(async (client) => {
    const generator = steps()
    if (typeof generator?.next !== 'function') {
      throw new InvalidRequestError('sequence() takes a generator function: `sequence(function* () { ... })`')
    }
    const run = async (yielded: Action<unknown>): Promise<unknown> => {
      checkFunction('The action that a sequence yields', yielded)
      return yielded(client)
    }
    let state = await generator.next()
    while (!state.done) {
      state = await run(state.value).then(
        (value) => generator.next(value),
        (error) => generator.throw(error),
      )
    }
    return state.value
  })
}

function checkFunction(what: string, value: unknown): void {
  if (typeof value === 'function') return
  const given = value instanceof Promise ? 'a promise, which has already started' : `this ${typeof value}`
  throw new InvalidRequestError(`${what} must be a function, not ${given}`)
}
