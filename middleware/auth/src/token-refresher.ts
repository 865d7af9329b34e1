import { type Context, InvalidRequestError, TimeoutError } from 'shallot-http'
import { startTimer, within } from 'shallot-http/kit'
import type { AuthCallOptions, Settings } from './options.js'
import { isRefusal } from './refusal.js'
import { isCookieKey, type Renewals } from './renewals.js'
import { checkRefreshed, checkToken } from './token-source.js'

const LEAST_TIME_MS = 30_000

const timeout = ({ request }: Context, reason: string): TimeoutError =>
  new TimeoutError(reason, { request, option: 'timeout', duringTrip: false })

/** Runs the user's `refresh`. */
export class TokenRefresher {
  /** True while `refresh` is on the stack. A call that starts then is its own, and must not wait for it. */
  isOnStack = false
  readonly #settings: Settings
  readonly #renewals: Renewals

  constructor(settings: Settings, renewals: Renewals) {
    this.#settings = settings
    this.#renewals = renewals
  }

  /** The new token (for a cookie session, `key` again), or `undefined` for a refusal. */
  async refresh(key: string, ctx: Context): Promise<string | undefined> {
    let result: unknown
    try {
      result = await this.#runInTurn(isCookieKey(key) ? '' : key, ctx)
    } catch (error) {
      if (isRefusal(error)) return undefined
      throw error
    }
    if (this.#settings.source) return checkRefreshed(result)
    if (result === true) return key
    if (!result) return undefined
    throw new InvalidRequestError('auth() has no `token`, so `refresh` must return true or false')
  }

  #runInTurn(rejectedToken: string, ctx: Context<AuthCallOptions>): Promise<unknown> {
    const { lock } = this.#settings
    const limit = Math.max(LEAST_TIME_MS, ctx.options.timeout || 0)
    const locks = globalThis.navigator?.locks
    if (!lock || !locks) return this.#runDetached(ctx, limit, (detached) => this.#start(rejectedToken, detached))

    const waiting = new AbortController()
    const giveUp = (): void =>
      waiting.abort(timeout(ctx, `another tab held the \`lock\` of auth() for over ${limit} ms`))
    const stopTimer = startTimer(limit, giveUp, { unref: true })
    const refresh = async (detached: Context): Promise<unknown> => {
      stopTimer()
      return (await this.#newerToken(rejectedToken, detached)) ?? this.#start(rejectedToken, detached)
    }
    return locks.request(lock, { signal: waiting.signal }, () => this.#runDetached(ctx, limit, refresh))
  }

  /** The token that another tab has left where `token` reads. A call's own token has nothing to do with that one. */
  async #newerToken(rejectedToken: string, ctx: Context<AuthCallOptions>): Promise<string | undefined> {
    if (typeof ctx.options.auth === 'object') return undefined
    const token = checkToken(await this.#settings.source?.token(ctx))
    const latest = token && this.#renewals.latest(token)
    return latest === rejectedToken ? undefined : latest
  }

  /** A refresh outlives its callers but not its own limit, or one that hangs would hold up its token for ever. */
  #runDetached(ctx: Context, limit: number, run: (detached: Context) => unknown): Promise<unknown> {
    const detached = ctx.fork({ detached: true })
    detached.deadline = Date.now() + limit
    const giveUp = (): never => {
      const reason = `the \`refresh\` of auth() took over ${limit} ms. A call that it makes through the same client needs \`{ auth: false }\``
      const error = timeout(ctx, reason)
      detached.abort(error)
      throw error
    }
    // It is only a backstop: once its callers have left, it must keep no process alive.
    return within(limit, run(detached), giveUp, { unref: true })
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
