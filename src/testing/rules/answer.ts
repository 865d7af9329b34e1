import type { Middleware } from '../../pipeline/types.js'
import { type Check, errorOf, OK } from '../trial.js'

/** Every other check would fail for the same reason, so this one goes first and alone. */
export const answers: Check = {
  rule: 'answer',
  mend: 'Every path must `await next()`, `return next()` or return an HttpResponse. If the layer needs a per-call option, pass it in `options`.',
  async run(trial) {
    const trips: Promise<unknown>[] = []
    const inner: Middleware = (_, next) => {
      const answer = next()
      trips.push(errorOf(answer))
      return answer
    }
    // Slow enough that a layer which does not wait cannot have the answer by luck.
    const { client } = trial.connect({ inner, reply: { ...OK, delay: 20 } })
    await client.get(trial.path)
    // The core cancels a trip that is still under way when its call ends.
    const failures = await Promise.all(trips)
    return failures.length > 0 && failures.every(Boolean) ? 'it answered without waiting for its `next()`' : undefined
  },
}

export const keepsBody: Check = {
  rule: 'body',
  mend: "`ctx.request.body` is the caller's own value. Assign a changed copy to it; never edit it.",
  async run(trial) {
    const body = { itemName: 'shallot', unit_price: 3, tags: [{ tagName: 'red' }] }
    const before = JSON.stringify(body)
    await trial.connect().client.post(trial.path, body)
    return JSON.stringify(body) === before ? undefined : 'it edited the object that the caller passed as the body'
  },
}
