import type { Middleware } from '../../pipeline/types.js'
import { RUNS } from '../leftovers/index.js'
import { type Check, errorOf } from '../trial.js'

export const TIMER_MEND =
  'Clear it in a `finally`, or wait with `ctx.sleep()`. Call `unref()` on one that outlives calls.'
export const LISTENER_MEND = 'Remove it in a `finally`. `ctx.onAbort()` returns the function that does so.'

/** Runs the layer many times in one call, so that what each run leaves behind piles up where it can be seen. */
const runsOften = (inner?: Middleware): Check => ({
  rule: 'leaks',
  mend: 'Give back what you hold in a `finally`.',
  async run(trial) {
    const outer: Middleware = async (ctx, next) => {
      for (let run = 0; run < RUNS; run++) await errorOf(next(ctx.fork()))
      return next(ctx.fork())
    }
    await errorOf(trial.connect({ outer, inner }).client.get(trial.path, { signal: new AbortController().signal }))
    return undefined
  },
})

export const leakChecks: Check[] = [runsOften(), runsOften(() => Promise.reject(new Error('A bug in an inner layer')))]
