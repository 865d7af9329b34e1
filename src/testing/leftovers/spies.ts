type Method = (...args: never[]) => unknown

/** A call to a method that is being watched. `proceed` makes the real call, with other arguments if it is given some. */
export interface Spied {
  readonly target: object
  readonly args: unknown[]
  proceed(args?: unknown[]): unknown
  /** Whether Node's own code made the call. */
  isByRuntime(): boolean
}

/** Node's modules, on a runtime that has them. An import would keep this entry point out of browsers. */
export const builtin: typeof process.getBuiltinModule | undefined = globalThis.process?.getBuiltinModule

const hooks = builtin?.('node:async_hooks')

/** Stands in for methods while one piece of work runs, and tells that work's calls from everybody else's. */
export class Spies {
  readonly #undo: (() => void)[] = []
  readonly #context = hooks && new hooks.AsyncLocalStorage<boolean>()

  /** Whether the running code was started by the work. Without async context, all code is taken to be. */
  get isInWork(): boolean {
    return this.#context ? this.#context.getStore() === true : true
  }

  on(owner: object, name: string, spy: (call: Spied) => unknown): void {
    const methods = owner as Record<string, Method>
    const real = methods[name] as Method
    const apply = (_: Method, target: object, args: unknown[]): unknown =>
      spy({
        target,
        args,
        proceed: (given = args) => Reflect.apply(real, target, given),
        isByRuntime: () => /[( ]node:/.test(callerOf(apply)),
      })
    methods[name] = new Proxy(real, { apply })
    this.#undo.push(() => {
      methods[name] = real
    })
  }

  async during<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      return await (this.#context ? this.#context.run(true, work) : work())
    } finally {
      for (const undo of this.#undo) undo()
      this.#context?.disable()
    }
  }
}

/** The stack frame that called `callee`, where the engine tells. */
function callerOf(callee: Method): string {
  const holder = { stack: '' }
  Error.captureStackTrace?.(holder, callee)
  return holder.stack.split('\n')[1] ?? ''
}
