import { setImmediate } from 'node:timers/promises'

const LONGEST_STEP_MS = 2

/** Gives a function to await between the pieces of a long task, which lets the event loop run when it is due. */
export function pacer(): () => Promise<void> {
  let since = performance.now()
  return async () => {
    if (performance.now() - since < LONGEST_STEP_MS) return
    await setImmediate()
    since = performance.now()
  }
}
