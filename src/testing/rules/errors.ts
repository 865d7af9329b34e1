import { HttpError } from '../../errors/http.js'
import type { Middleware } from '../../pipeline/types.js'
import { type Check, errorOf } from '../trial.js'

const passesErrorsOn: Check = {
  rule: 'errors',
  mend: 'Handle only the errors that you know (`error instanceof NetworkError`), and throw any other as it is. Give back what you hold in a `finally`.',
  async run(trial) {
    const bug = new RangeError('A bug in an inner layer')
    let isBroken = true
    let hasThrown = false
    let isRetried = false
    const inner: Middleware = async (ctx, next) => {
      if (!isBroken) return next()
      isRetried ||= hasThrown
      // So that trips which start together are not taken for retries.
      await ctx.sleep(1)
      hasThrown = true
      throw bug
    }
    const { client } = trial.connect({ inner })

    const error = await errorOf(client.get(trial.path))
    if (!hasThrown) return undefined
    if (error === undefined) return "it swallowed an inner layer's error"
    if (error !== bug) return `an inner layer's error reached the caller as another (${error})`
    if (isRetried) return "it retried an inner layer's error"
    isBroken = false
    const later = await errorOf(client.get(trial.path))
    return later ? `the call after a failed one failed too (${later})` : undefined
  },
}

const takesAnyStatus: Check = {
  rule: 'errors',
  mend: "Inside the onion every status is a response. Return it: the client's edge throws the HttpError if the caller wants one.",
  async run(trial) {
    const { client } = trial.connect({ reply: { status: 404, body: { message: 'Not found' } } })
    const error = await errorOf(client.get(trial.path, { throwHttpErrors: false }))
    return error instanceof HttpError ? 'it threw an HttpError for a 404' : undefined
  },
}

export const errorChecks: Check[] = [passesErrorsOn, takesAnyStatus]
