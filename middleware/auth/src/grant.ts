import { notify, Stopwatch } from 'shallot-http/kit'
import type { OAuth2Init } from './oauth2.js'
import { pauseAfter, renewalAge } from './pacing.js'
import { isRefusal, runHook } from './refusal.js'
import { SharedTokens } from './shared-tokens.js'
import { TokenEndpoint } from './token-endpoint.js'
import type { OAuth2Tokens } from './token-request.js'

/** How a renewal ended. `issued` is absent if the token came from the store. */
interface Renewed {
  readonly token: string
  readonly issued?: OAuth2Tokens
  readonly saveError?: unknown
}

/** The tokens of one `oauth2()`, and their renewal. Private fields keep them out of logs. */
export class Grant {
  /** The type of the access token, if it is not a bearer token. */
  tokenType: string | undefined
  readonly #options: OAuth2Init
  readonly #endpoint: TokenEndpoint
  readonly #shared: SharedTokens | undefined
  #refreshToken: string | undefined
  #held: { token: string; age: Stopwatch; renewAfterMs: number; lifeMs: number } | undefined
  #failure: { error: unknown; count: number; age: Stopwatch; pauseMs: number } | undefined
  #pending: Promise<string> | undefined
  #rejected: string | undefined

  constructor(options: OAuth2Init) {
    this.#options = options
    this.#endpoint = new TokenEndpoint(options)
    this.#shared = options.store && new SharedTokens(options.store)
    this.#refreshToken = options.refreshToken
  }

  token(): string | Promise<string> {
    const last = this.#held
    if (!last) return this.#renew()
    const ageMs = last.age.elapsedMs
    if (ageMs < last.lifeMs && !(last.token === this.#rejected && this.#awaitsSignIn)) {
      if (ageMs >= last.renewAfterMs && !this.#pending) this.#renewAhead()
      return last.token
    }
    return this.#renew().catch((error: unknown) => {
      const { token, age, lifeMs } = this.#held ?? last
      // After a refusal the API has the last word: its 401 reaches every caller, and ends the session.
      if (error === this.#failure?.error && (age.elapsedMs < lifeMs || isRefusal(error))) return token
      throw error
    })
  }

  refresh(rejectedToken: string): string | Promise<string> {
    this.#rejected = rejectedToken
    // Another client may have replaced it already.
    return this.#liveTokenBut(rejectedToken) ?? this.#renew(rejectedToken)
  }

  get #isPaused(): boolean {
    return this.#failure !== undefined && this.#failure.age.elapsedMs < this.#failure.pauseMs
  }

  /** After a refusal, or before the first sign-in, somebody may put new tokens in the store at any time. */
  get #awaitsSignIn(): boolean {
    const error = this.#failure?.error
    return this.#shared !== undefined && error !== undefined && (error === this.#endpoint.noSession || isRefusal(error))
  }

  #liveTokenBut(rejected: string | undefined): string | undefined {
    const held = this.#held
    return held && held.token !== rejected && held.age.elapsedMs < held.lifeMs ? held.token : undefined
  }

  /** No call waits for it. A failed request is made again later, but tokens that were not saved must be heard of. */
  #renewAhead(): void {
    const renew = (): Promise<unknown> =>
      this.#renew().catch((error: unknown) => {
        if (error !== this.#failure?.error) throw error
      })
    void notify('an early renewal of oauth2()', renew, undefined)
  }

  #renew(rejected?: string): Promise<string> {
    if (this.#isPaused && !this.#awaitsSignIn) return Promise.reject(this.#failure?.error)
    this.#pending ??= (this.#shared ? this.#renewShared(this.#shared, rejected) : this.#request()).then(
      (renewed) => this.#finish(renewed),
      (error: unknown) => this.#fail(error),
    )
    return this.#pending
  }

  async #renewShared(shared: SharedTokens, rejected: string | undefined): Promise<Renewed> {
    if (!this.#held || this.#isPaused) {
      // During a pause the look is a courtesy: its failure must not cost a token that is still valid.
      const news = this.#isPaused ? shared.news().catch(() => undefined) : shared.news()
      const stored = this.#adopt(await news, rejected)
      if (stored) return stored
      if (this.#isPaused) throw this.#failure?.error
    }
    return shared.exclusively(async () => {
      const stored = this.#adopt(await shared.news(), rejected)
      if (stored) return stored
      try {
        const renewed = await this.#request()
        return await shared.save(renewed.issued).then(
          (newer) => this.#adopt(newer, rejected) ?? (newer ? { token: renewed.token } : renewed),
          (saveError: unknown) => ({ ...renewed, saveError }),
        )
      } catch (error) {
        // With no lock, or one that ran out, the refresh token may have been spent by somebody who has saved the next.
        const winner = isRefusal(error) && this.#adopt(await shared.news().catch(() => undefined), rejected)
        if (winner) return winner
        throw error
      }
    })
  }

  /** Takes over stored tokens, and gives the access token if it makes a request needless. */
  #adopt(stored: OAuth2Tokens | undefined, rejected: string | undefined): Renewed | undefined {
    if (!stored) return undefined
    this.#hold(stored)
    const token = this.#liveTokenBut(rejected)
    return token === undefined ? undefined : { token }
  }

  async #request(): Promise<Renewed & { issued: OAuth2Tokens }> {
    const issued = await this.#endpoint.getTokens(this.#refreshToken)
    this.#hold(issued)
    return { token: issued.accessToken, issued }
  }

  #hold({ accessToken: token, refreshToken, expiresAt = Infinity, tokenType }: OAuth2Tokens): void {
    const lifeMs = expiresAt - Date.now()
    this.#held = token ? { token, age: new Stopwatch(), lifeMs, renewAfterMs: renewalAge(lifeMs) } : undefined
    this.tokenType = tokenType
    this.#refreshToken = refreshToken ?? this.#refreshToken
    this.#failure = undefined
  }

  async #finish({ token, issued, saveError }: Renewed): Promise<string> {
    this.#pending = undefined
    if (issued) await runHook('onTokens', () => this.#options.onTokens?.({ ...issued }))
    if (saveError) throw saveError
    return token
  }

  #fail(error: unknown): never {
    this.#pending = undefined
    // A look at the store during a pause neither lengthens nor ends it.
    if (this.#isPaused) throw error
    const count = (this.#failure?.count ?? 0) + 1
    this.#failure = { error, count, age: new Stopwatch(), pauseMs: pauseAfter(error, count) }
    throw error
  }
}
