import { type Listener, watchListeners } from './listeners.js'
import { Spies } from './spies.js'
import { watchTimers } from './timers.js'

/** How often the leak checks run a layer. What is left that many times over grows with every run. */
export const RUNS = 8

// Long enough for a background trip to the checks' own transport to end.
const GRACE = 30

/** Runs `work`, and describes the timer and the listener that it leaked, if it did. Only one may run at a time. */
export function withLeftovers<Result>(
  work: () => Promise<Result>,
): Promise<{ result: Result; timer?: string; listener?: string }> {
  const spies = new Spies()
  const timers = watchTimers(spies)
  const listeners = watchListeners(spies)

  function leakedTimer(): string | undefined {
    const pending = timers()
    const holding = pending.find((timer) => timer.isHolding())
    if (holding) return `a ${holding.label} was still pending, and would keep the process alive`
    return pending.length >= RUNS ? `every run left a ${pending.at(-1)?.label} pending` : undefined
  }

  function leakedListener(): string | undefined {
    const attached = listeners()
    const isPile = ({ target, label }: Listener): boolean =>
      attached.filter((each) => each.target === target && each.label === label).length >= RUNS
    const piled = attached.find(isPile)
    return piled && `every run left a listener from ${piled.label}`
  }

  return spies.during(async () => {
    const result = await work()
    if (leakedTimer() || leakedListener()) await new Promise((wake) => setTimeout(wake, GRACE))
    const found = { result, timer: leakedTimer(), listener: leakedListener() }
    // Or the test process would never end.
    for (const timer of timers()) timer.release()
    return found
  })
}
