import { startTimer } from 'shallot-http/kit'
import type { OAuth2Tokens } from './token-request.js'
import { loadTokens, type OAuth2Store, saveTokens, withLock } from './token-store.js'

const SAVES_IN_LOCK = 3
const FIRST_WAIT_MS = 100
const LONGEST_WAIT_MS = 10_000

const fingerprint = (tokens: OAuth2Tokens): string => JSON.stringify([tokens.accessToken, tokens.refreshToken])

/** One source's view of a store: what it saw there last, and what it has yet to put there. */
export class SharedTokens {
  readonly #store: OAuth2Store
  #seen: OAuth2Tokens | undefined
  #unsaved: OAuth2Tokens | undefined
  #stopSaving: (() => void) | undefined
  #queue: Promise<unknown> = Promise.resolve()

  constructor(store: OAuth2Store) {
    this.#store = store
  }

  /** Tasks take turns within the process too, or with no `lock` a late save could overwrite a renewal. */
  exclusively<Result>(task: () => Promise<Result>): Promise<Result> {
    const result = this.#queue.then(() => withLock(this.#store, task))
    this.#queue = result.catch(() => {})
    return result
  }

  /** The stored tokens, if somebody has changed them. What was there before a failed save is spent, and no news. */
  async news(): Promise<OAuth2Tokens | undefined> {
    const stored = await loadTokens(this.#store)
    if (!this.#isNews(stored)) return undefined
    this.#seen = stored
    this.#unsaved = undefined
    return stored
  }

  /** Call it inside the lock. It yields to tokens stored meanwhile, and gives those. If it rejects, it tries again later. */
  async save(tokens: OAuth2Tokens): Promise<OAuth2Tokens | undefined> {
    this.#unsaved = tokens
    this.#stopSaving?.()
    const startedAt = performance.now()
    for (let attempt = 1; ; attempt++) {
      // Under a lock, a change is a sign-in or the work of a later holder. With none, it may be the older of two.
      const newer = this.#store.lock && (await this.news().catch(() => undefined))
      if (newer) return fingerprint(newer) === fingerprint(tokens) ? undefined : newer
      try {
        await this.#write(tokens)
        return undefined
      } catch (error) {
        // The lock is worth keeping through a blip, since the next holder would send the spent token.
        if (attempt === SAVES_IN_LOCK || performance.now() - startedAt > 1000) {
          this.#saveLater(tokens, FIRST_WAIT_MS)
          throw error
        }
      }
      await new Promise((wake) => setTimeout(wake, FIRST_WAIT_MS * attempt))
    }
  }

  #isNews(stored: OAuth2Tokens | undefined): boolean {
    const seen = this.#seen
    if (!stored || !seen) return stored !== undefined
    return fingerprint(stored) !== fingerprint(seen) || (stored.expiresAt ?? 0) > (seen.expiresAt ?? 0) + 1000
  }

  async #write(tokens: OAuth2Tokens): Promise<void> {
    await saveTokens(this.#store, tokens)
    this.#seen = tokens
    this.#unsaved = undefined
  }

  #saveLater(tokens: OAuth2Tokens, waitMs: number): void {
    const save = async (): Promise<void> => {
      if (this.#unsaved === tokens && !this.#isNews(await loadTokens(this.#store))) await this.#write(tokens)
    }
    const trySave = (): void => {
      this.exclusively(save).catch(() => {
        if (this.#unsaved === tokens) this.#saveLater(tokens, Math.min(waitMs * 2, LONGEST_WAIT_MS))
      })
    }
    this.#stopSaving = startTimer(waitMs, trySave, { unref: true })
  }
}
