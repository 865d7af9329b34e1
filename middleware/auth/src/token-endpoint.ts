import { HttpError, InvalidRequestError, ShallotError } from 'shallot-http'
import { Stopwatch, within } from 'shallot-http/kit'
import type { OAuth2Init } from './oauth2.js'
import { secondTryAfter } from './pacing.js'
import { markRefusal, runHook } from './refusal.js'
import { areParams, codeIn, formOf, type Params, signsIn, standAlone } from './token-form.js'
import { type Failure, type OAuth2Tokens, requestTokens } from './token-request.js'

const PARAMS_MS = 5000
const NO_SESSION = 'the `store` of oauth2() holds no refresh token. Save the tokens there at sign-in'
const CODE_IS_SPENT =
  'the code in the `params` of oauth2() has been used, and no refresh token came with it. Sign in again'

/** Decides which grant to ask by, and whether to ask again. */
export class TokenEndpoint {
  /** The error that says that nobody has signed in yet, once it has been thrown. */
  noSession: ShallotError | undefined
  readonly #options: OAuth2Init
  #spentCode: string | undefined
  /** Whether `params` hold a grant that works any number of times, such as a password or an assertion. */
  #canSignInAgain = false
  #unclearInARow = 0

  constructor(options: OAuth2Init) {
    this.#options = options
  }

  async getTokens(refreshToken: string | undefined): Promise<OAuth2Tokens> {
    const age = new Stopwatch()
    const first = await this.#ask(refreshToken)
    if (!('error' in first)) return first
    const waitMs = first.mayAskAgain ? secondTryAfter(first.error, age.elapsedMs) : undefined
    if (waitMs !== undefined) await new Promise((wake) => setTimeout(wake, waitMs))
    const last = waitMs === undefined ? first : await this.#ask(refreshToken)
    if (!('error' in last)) return last

    const { error, meaning } = last
    if (!(error instanceof HttpError)) throw error
    if (refreshToken && this.#canSignInAgain && meaning !== 'temporary') return this.getTokens(undefined)
    throw markRefusal(error, meaning === 'refusal' || this.#unclearInARow > 1)
  }

  async #ask(refreshToken: string | undefined): Promise<OAuth2Tokens | Failure> {
    const options = this.#options
    const params = await readParams(options)
    if (options.store && !refreshToken && !options.clientSecret && !standAlone(params)) {
      this.noSession = new ShallotError(NO_SESSION)
      throw this.noSession
    }
    this.#canSignInAgain = signsIn(options, params) && !codeIn(params)
    const form = formOf(options, params, refreshToken)
    const code = codeIn(form)
    // A server that sees a code twice revokes what it issued for it (RFC 6749, 4.1.2).
    if (code && code === this.#spentCode) throw markRefusal(new ShallotError(CODE_IS_SPENT), true)
    const answer = await requestTokens(options, form)
    if (code && !('error' in answer)) this.#spentCode = code
    this.#unclearInARow = 'error' in answer && answer.meaning === 'unclear' ? this.#unclearInARow + 1 : 0
    return answer
  }
}

async function readParams({ params = {} }: OAuth2Init): Promise<Params> {
  if (typeof params !== 'function') return params
  const given: unknown = await within(PARAMS_MS, runHook('params', params), () => {
    throw new ShallotError(`the \`params\` of oauth2() took over ${PARAMS_MS} ms`)
  })
  if (areParams(given)) return given
  throw new InvalidRequestError('the `params` of oauth2() must give an object of strings')
}
