import { type Context, InvalidRequestError, TimeoutError } from 'shallot-http'
import { within } from 'shallot-http/kit'
import type { Settings } from './options.js'
import { isRefusal } from './refusal.js'
import { checkRefreshed } from './token-source.js'

const LEAST_TIME_MS = 30_000

/** Runs the user's `refresh`. */
export class TokenRefresher {
  /** True while `refresh` is on the stack. A call that starts then is its own, and must not wait for it. */
  isOnStack = false
  readonly #settings: Settings

  constructor(settings: Settings) {
    this.#settings = settings
  }

  /** The new token (for a cookie session, `key` again), or `undefined` for a refusal. */
  async refresh(key: string, ctx: Context): Promise<string | undefined> {
    const isCookieSession = !this.#settings.source
    let result: unknown
    try {
      result = await this.#runDetached(isCookieSession ? '' : key, ctx)
    } catch (error) {
      if (isRefusal(error)) return undefined
      throw error
    }
    if (!isCookieSession) return checkRefreshed(result)
    if (result === true) return key
    if (!result) return undefined
    throw new InvalidRequestError('auth() has no `token`, so `refresh` must return true or false')
  }

  /** A refresh outlives its callers but not its own limit, or one that hangs would hold up its token for ever. */
  #runDetached(rejectedToken: string, ctx: Context): Promise<unknown> {
    const limit = Math.max(LEAST_TIME_MS, ctx.options.timeout || 0)
    const detached = ctx.fork({ detached: true })
    detached.deadline = Date.now() + limit
    const giveUp = (): never => {
      const reason = `the \`refresh\` of auth() took over ${limit} ms. A call that it makes through the same client needs \`{ auth: false }\``
      const error = new TimeoutError(reason, { request: ctx.request, option: 'timeout', duringTrip: false })
      detached.abort(error)
      throw error
    }
    // It is only a backstop: once its callers have left, it must keep no process alive.
    return within(limit, this.#start(rejectedToken, detached), giveUp, { unref: true })
  }

  #start(rejectedToken: string, ctx: Context): unknown {
    this.isOnStack = true
    try {
      return this.#settings.refresh?.(rejectedToken, ctx)
    } finally {
      this.isOnStack = false
    }
  }
}
