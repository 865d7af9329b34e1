import type { Middleware } from '../../pipeline/types.js'
import type { MockReply } from '../mock/reply.js'
import { type Check, errorOf, OK } from '../trial.js'

// A tracing header, so that a cache has no quarrel with the layer that adds it.
const MARK = 'x-trace-id'
const SETBACKS: MockReply[] = [{ status: 401 }, { status: 429 }, { status: 503 }, { fault: 'reset' }]

const runsAgain: Check = {
  rule: 'repeat',
  mend: 'A layer further out, such as retry(), may run yours again for the same call, also concurrently. Keep what belongs to one run in local variables.',
  async run(trial) {
    const outer: Middleware = async (ctx, next) => {
      await Promise.all([next(ctx.fork()), next(ctx.fork())])
      return next(ctx.fork())
    }
    await trial.connect({ outer }).client.get(trial.path)
    return undefined
  },
}

const forksToResend = (setback: MockReply): Check => ({
  rule: 'repeat',
  mend: 'A layer that calls `next` more than once passes `ctx.fork()` each time.',
  async run(trial) {
    const inner: Middleware = (ctx, next) => {
      ctx.request.headers.append(MARK, 'inner')
      return next()
    }
    const { client, calls } = trial.connect({ inner, reply: [setback, OK] })
    await errorOf(client.get(trial.path))
    const isMarkedTwice = calls.some(({ headers }) => headers.get(MARK)?.includes('inner, inner'))
    return isMarkedTwice ? 'its second trip carried what the inner layers did to the first' : undefined
  },
})

export const repeatChecks: Check[] = [runsAgain, ...SETBACKS.map(forksToResend)]
