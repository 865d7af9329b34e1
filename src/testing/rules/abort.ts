import type { Middleware, Next } from '../../pipeline/types.js'
import type { MockReply } from '../mock/reply.js'
import { type Check, errorOf, gate, inTime, OK } from '../trial.js'

// After an abort `next` rejects at once, so a loop around it would never let go of the thread.
const MOST_TRIES = 100

/** The core rejects an aborted call whatever its layers do, so each run adds to `swallowed` whether it carried on. */
function watch(layer: Middleware, swallowed: Promise<boolean>[]): Middleware {
  const watched: Middleware = (ctx, next) => {
    const spinning = gate()
    let refusals = 0
    const counted: Next = (on) => {
      if (refusals >= MOST_TRIES) {
        spinning.open()
        return new Promise(() => {})
      }
      const answer = next(on)
      answer.catch(() => ctx.aborted && refusals++)
      return answer
    }
    const result = (async () => layer(ctx, counted))()
    const ending = Promise.race([result, spinning.opened])
    swallowed.push(ending.then(() => refusals > 0).catch(() => false))
    return result
  }
  return Object.assign(Object.defineProperty(watched, 'name', { value: layer.name }), layer)
}

export const passesAbortOn: Check = {
  rule: 'abort',
  mend: 'In a `catch` around `next()`, start with `if (ctx.aborted) throw error`. Wait with `ctx.sleep()`, and give back what you hold in a `finally`.',
  async run(trial) {
    const swallowed: Promise<boolean>[] = []
    const controller = new AbortController()
    const abortOnArrival = (): MockReply => {
      controller.abort()
      return OK
    }
    const { client } = trial.connect({ wrap: (layer) => watch(layer, swallowed), reply: [abortOnArrival, OK] })

    await errorOf(client.get(trial.path, { signal: controller.signal }))
    if ((await inTime(trial.timeout, 'after an abort, the layer', Promise.all(swallowed))).includes(true)) {
      return 'it swallowed an abort: `next()` rejected with it, and the layer carried on'
    }
    const error = await errorOf(client.get(trial.path))
    return error ? `the call after an aborted one failed (${error})` : undefined
  },
}
