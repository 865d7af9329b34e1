import type { Spies } from './spies.js'

/** A timer that has been set, and has been neither cleared nor spent. */
export interface Timer {
  /** How it was made: `setTimeout(…, 5000)`. */
  readonly label: string
  /** Whether it keeps the process alive. */
  isHolding(): boolean
  /** Lets the process end without it. */
  release(): void
}

/** Gives a function that lists the work's pending timers. */
export function watchTimers(spies: Spies): () => Timer[] {
  // By number, since Node clears a timer by its object or by its id.
  const pending = new Map<number, Timer>()

  for (const name of ['setTimeout', 'setInterval']) {
    spies.on(globalThis, name, ({ args: [callback, ms, ...rest], proceed }) => {
      if (!spies.isInWork || typeof callback !== 'function') return proceed()
      function fire(this: unknown, ...values: unknown[]): void {
        if (name === 'setTimeout') pending.delete(id)
        Reflect.apply(callback as () => void, this, values)
      }
      const timer = proceed([fire, ms, ...rest]) as Partial<NodeJS.Timeout>
      const id = Number(timer)
      pending.set(id, {
        label: `${name}(…, ${ms ?? 0})`,
        isHolding: () => timer.hasRef?.() ?? false,
        release: () => timer.unref?.(),
      })
      return timer
    })
  }
  for (const name of ['clearTimeout', 'clearInterval']) {
    spies.on(globalThis, name, ({ args: [timer], proceed }) => {
      pending.delete(Number(timer))
      return proceed()
    })
  }
  return () => [...pending.values()]
}
