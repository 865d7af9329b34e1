import { type Context, InvalidRequestError } from 'shallot-http'
import { notify } from 'shallot-http/kit'
import { claimHeader } from './claims.js'
import { type AuthCallOptions, readCallToken, type Settings } from './options.js'
import { homeOf } from './origins.js'
import { isRefusal } from './refusal.js'
import { cookieKey, type Renewal, Renewals } from './renewals.js'
import { TokenRefresher } from './token-refresher.js'
import { checkToken, isPromise, type Token } from './token-source.js'
import { TokenText } from './token-text.js'

/** What all calls through one `auth()` share. */
export class AuthState {
  readonly settings: Settings
  readonly renewals: Renewals = new Renewals()
  readonly refresher: TokenRefresher
  readonly text: TokenText = new TokenText()
  /** A token source's refusals that `onExpired` has heard of. */
  readonly reported = new WeakSet<object>()

  constructor(settings: Settings) {
    this.settings = settings
    this.refresher = new TokenRefresher(settings, this.renewals)
  }
}

/** One call's credentials, the same for its identity and for all its trips. Private fields keep them out of logs. */
export class Credentials {
  /** The origin that gets them when `origins` is not set. */
  readonly home: string
  /** Whether a 401 is this layer's to handle. */
  readonly isRenewable: boolean
  /** The renewal that the call's one replay was made with. */
  #replayedWith: Renewal | undefined
  #missing: { readonly key: string; readonly readAt: number } | undefined
  readonly #state: AuthState
  readonly #isMadeByRefresh: boolean
  /** Whether earlier `auth()` layers set this one's header wherever it would. */
  readonly #isShadowed: boolean
  #token: string | undefined | Promise<string | undefined>
  #isRead = false
  #sentValue: string | null = null
  #hasReachedLayer = false
  #isKeyedAsAnonymous = false

  constructor(state: AuthState, ctx: Context<AuthCallOptions>) {
    const { refresh, onExpired, isPerUser } = state.settings
    const { auth = true } = ctx.options
    this.#state = state
    this.#isMadeByRefresh = state.refresher.isOnStack
    this.home = homeOf(ctx)
    this.#isShadowed = claimHeader(ctx, state.settings, this.home) === 'taken'
    this.isRenewable = Boolean(refresh ?? onExpired) && !this.#isMadeByRefresh && (auth === true || isPerUser)
  }

  get replayedWith(): Renewal | undefined {
    return this.#replayedWith
  }

  /** Under which key, and from when, `refreshIfMissing` looked in vain for this call's token. */
  get missing(): { readonly key: string; readonly readAt: number } | undefined {
    return this.#missing
  }

  /** Who is asking, for `cache()` and `dedupe()`. */
  identity(ctx: Context<AuthCallOptions>): string | undefined | Promise<string | undefined> {
    const applies = this.#appliesTo(ctx)
    this.#isKeyedAsAnonymous = !applies && !this.#hasReachedLayer
    if (!applies) return undefined
    const token = this.token(ctx)
    return token instanceof Promise ? token.then((read) => this.#identityOf(read)) : this.#identityOf(token)
  }

  /** Whether the request, as it reaches the layer, gets credentials. */
  admit(ctx: Context): boolean {
    this.#hasReachedLayer = true
    if (!this.#appliesTo(ctx)) {
      ctx.note(
        this.isTrusted(ctx.request.origin)
          ? 'added no credentials, since the request already has that header'
          : "withheld the credentials from this origin; they go only to `origins`, or without it to the `baseUrl`'s",
      )
      return false
    }
    if (!this.#isKeyedAsAnonymous) return true
    throw new InvalidRequestError(
      'a middleware changed the origin or removed a header after cache() or dedupe() had taken this call for ' +
        "anonymous, so one user's response could reach another. Add that middleware before them",
      { request: ctx.request },
    )
  }

  /** The call's token, read once. A read that failed is made again if the call is retried. */
  token(ctx: Context<AuthCallOptions>): string | undefined | Promise<string | undefined> {
    if (this.#isRead) return this.#token
    const { auth = true } = ctx.options
    const given = typeof auth === 'boolean' ? this.#read(ctx) : readCallToken(auth)
    if (!isPromise(given)) return this.#keep(given)
    this.#isRead = true
    this.#token = Promise.resolve(given)
      .then((token) => this.#keep(token))
      .catch((error: unknown) => this.#failRead(error, ctx))
    return this.#token
  }

  /** Spends the call's one replay. The core reads `identity` as the replay leaves, and keys the response by it. */
  adopt(renewal: Renewal): void {
    this.#replayedWith = renewal
    if (this.#state.settings.source) this.#token = renewal.token
  }

  sign({ request: { headers } }: Context, token: string | undefined): void {
    if (token === undefined) return
    const { header, unfitType } = this.#state.settings
    const type = unfitType?.()
    if (type) {
      throw new InvalidRequestError(
        `the token endpoint issued a ${type} token, which auth() does not send as Bearer. Set \`scheme\`, and add the proof that it needs`,
      )
    }
    headers.set(header, this.#state.text.of(token, this.#state.settings).headerValue)
    this.#sentValue = headers.get(header)
  }

  isTrusted(origin: string | undefined): boolean {
    const { origins } = this.#state.settings
    return origins ? origins.includes(origin as string) : origin === this.home
  }

  #read(ctx: Context): Token | PromiseLike<Token> {
    const { settings, renewals } = this.#state
    const readAt = renewals.clock
    const given = settings.source?.token(ctx)
    if (!settings.refreshIfMissing || !this.isRenewable) return given
    const orObtain = (token: Token): Token | Promise<Token> => checkToken(token) ?? this.#obtain(ctx, readAt)
    return isPromise(given) ? given.then(orObtain) : orObtain(given)
  }

  async #obtain(ctx: Context, readAt: number): Promise<Token> {
    const { renewals, refresher } = this.#state
    ctx.note('`token` gave none, so `refreshIfMissing` asks for one')
    // On a server, the cookies keep one visitor's token from another.
    const key = cookieKey(ctx.request.headers.get('cookie'))
    const { token } = await renewals.obtain(key, readAt, () => refresher.refresh(key, ctx))
    if (token === undefined) this.#missing = { key, readAt }
    return token
  }

  #appliesTo({ request }: Context): boolean {
    const { header } = this.#state.settings
    const present = request.headers.get(header)
    if (present === null || present === this.#sentValue) return this.isTrusted(request.origin)
    if (!this.#isShadowed) return false
    throw new InvalidRequestError(
      `this auth() can never apply, because an earlier auth() always sets "${header}" and extend() keeps that layer. ` +
        'Use one auth() whose `token` is a function, and give each user `extend({ auth: { token } })` or pass ' +
        '`{ auth: { token } }` to the call. For a fallback, put the function that may give null first',
      { request },
    )
  }

  #identityOf(token: string | undefined): string | undefined {
    const { source } = this.#state.settings
    // A refresh's own call must not join the flight that is waiting for it.
    const role = this.#isMadeByRefresh ? 'refreshing ' : ''
    // Even with no token, a call that is about to be refused must not find the earlier layer's cache entries.
    if (this.#isShadowed) return `${role}shadowed ${token ?? ''}`
    if (token !== undefined) return role + this.#state.text.of(token, this.#state.settings).identity
    // A call whose token is missing may yet be replayed with one, so it is not anonymous.
    if (source && !this.#missing) return undefined
    // A renewed cookie session looks like the old one, yet its replay must not join a flight from before the refresh.
    return `${role}session ${this.#replayedWith?.tick ?? 0}`
  }

  #keep(given: unknown): string | undefined {
    const token = checkToken(given)
    const latest = token !== undefined && this.isRenewable ? this.#state.renewals.latest(token) : token
    this.#isRead = true
    this.#token = latest
    return latest
  }

  #failRead(error: unknown, ctx: Context): never {
    const { reported, settings } = this.#state
    this.#isRead = false
    if (!settings.isPerUser && isRefusal(error) && !reported.has(error)) {
      reported.add(error)
      void notify('the onExpired of auth()', settings.onExpired, { token: undefined, ctx })
    }
    throw error
  }
}
