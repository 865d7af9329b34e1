// The user's token store, behind time limits and errors that name the method.

import { ShallotError } from 'shallot-http'
import { within } from 'shallot-http/kit'
import type { OAuth2Tokens } from './token-request.js'

/**
 * Where `oauth2()` keeps one session's tokens, for all the processes or tabs that share it. No failure of the store
 * ends a session, and emptying it does not sign out an `oauth2()` that is running.
 */
export interface OAuth2Store {
  /**
   * The tokens that were saved last, or `null` or `undefined` if there are none. It runs at first use, and inside the
   * lock before and after each renewal: tokens stored meanwhile win. It has 5 s. If it fails, no refresh token is sent,
   * and calls without a valid token get an error.
   */
  load(): OAuth2Tokens | null | undefined | PromiseLike<OAuth2Tokens | null | undefined>
  /**
   * Replaces the tokens, before the lock is released. If it fails three times or takes 5 s, waiting calls get an error,
   * yet the new tokens are used, and saved in the background. Until then, another process that renews is refused.
   */
  save(tokens: OAuth2Tokens): unknown
  /**
   * Runs `task` while nobody else's runs. It has 25 s to start it, and a failure after that does not undo the renewal.
   * In a browser, keep the tokens out of `localStorage`, whose writes may reach another tab later than the lock does.
   * Default: none, so two renewals can overlap.
   */
  lock?(task: () => Promise<void>): unknown
}

const ANSWER_MS = 5000
// Longer than a token request, which the holder may be making, and shorter than a refresh's own limit.
const LOCK_WAIT_MS = 25_000

/** A store's own error is only ever the cause, so that its 4xx cannot pass for the token endpoint's refusal. */
function inTime<Result>(method: string, ms: number, run: () => Result): Promise<Awaited<Result>> {
  const name = `the \`store.${method}\` of oauth2()`
  const answer = (async () => run())().catch((cause: unknown) => {
    throw new ShallotError(`${name} failed`, { cause })
  })
  return within(ms, answer, () => {
    throw new ShallotError(`${name} took over ${ms} ms`)
  })
}

export async function loadTokens(store: OAuth2Store): Promise<OAuth2Tokens | undefined> {
  const stored = await inTime('load', ANSWER_MS, () => store.load())
  if (stored === null || stored === undefined) return undefined
  // A database gives `null` for what is absent, and a sign-in may have saved the refresh token alone.
  const accessToken = stored.accessToken ?? ''
  const refreshToken = stored.refreshToken || undefined
  const expiresAt = stored.expiresAt ?? undefined
  const hasTypes = typeof accessToken === 'string' && typeof (refreshToken ?? '') === 'string'
  if (hasTypes && (accessToken || refreshToken) && typeof (expiresAt ?? 0) === 'number') {
    return { accessToken, refreshToken, expiresAt, tokenType: stored.tokenType ?? undefined }
  }
  throw new ShallotError(
    'the `store.load` of oauth2() must give { accessToken, refreshToken, expiresAt } as `save` got it, or null',
  )
}

export function saveTokens(store: OAuth2Store, tokens: OAuth2Tokens): Promise<unknown> {
  return inTime('save', ANSWER_MS, () => store.save({ ...tokens }))
}

/** Once `task` has started, its outcome is the outcome: a lock that then fails or hangs must not lose new tokens. */
export async function withLock<Result>(store: OAuth2Store, task: () => Promise<Result>): Promise<Result> {
  if (!store.lock) return task()
  let outcome: Promise<Result> | undefined
  let released: Promise<unknown> | undefined
  let isWanted = true
  const acquire = (started: () => void, failed: (error: unknown) => void): void => {
    const run = async (): Promise<void> => {
      if (isWanted) outcome ??= task()
      started()
      await outcome?.catch(() => {})
    }
    released = Promise.resolve(store.lock?.(run)).then(
      () => failed(new Error('it ended before it ran its task')),
      failed,
    )
  }
  try {
    await inTime('lock', LOCK_WAIT_MS, () => new Promise<void>(acquire))
  } catch (error) {
    isWanted = false
    if (!outcome) throw error
  }
  try {
    return await (outcome as Promise<Result>)
  } finally {
    // A script that exits after its call should not leave the lock behind.
    await inTime('lock', 1000, () => released).catch(() => {})
  }
}
