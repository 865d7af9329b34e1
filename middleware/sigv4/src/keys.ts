import { InvalidRequestError } from 'shallot-http'
import { Stopwatch } from 'shallot-http/kit'
import { hashOfText } from './hash.js'
import type { SigV4Credentials, SigV4Options } from './options.js'

const RENEW_AHEAD = 300_000
/** A provider that has not answered in this time is asked afresh by the next call. */
const PATIENCE = 10_000

/** Credentials that were checked. The fields are private, so that printing a context shows no secret. */
export class Key {
  /** Has a hash of the secrets, since a caller who knows only the id must not get that key's responses. */
  readonly identity: string
  expiresAt: number
  readonly #credentials: SigV4Credentials

  constructor(given: SigV4Credentials | undefined) {
    const { accessKeyId, secretAccessKey, sessionToken, expiration } = given ?? {}
    if (!isText(accessKeyId) || !isText(secretAccessKey) || (sessionToken && !isText(sessionToken))) {
      throw new InvalidRequestError(
        'sigv4(): `credentials` must give `accessKeyId`, `secretAccessKey` and any `sessionToken` as text with no line break',
      )
    }
    this.#credentials = { accessKeyId, secretAccessKey, sessionToken }
    this.identity = `${accessKeyId} ${hashOfText(`${secretAccessKey}\n${sessionToken ?? ''}`)}`
    this.expiresAt = (expiration && new Date(expiration).getTime()) || Infinity
  }

  reveal(): SigV4Credentials {
    return this.#credentials
  }
}

const isText = (value: unknown): value is string => typeof value === 'string' && /^.+$/.test(value)

/** Keeps an async provider's key, and asks for the next one once, however many calls wait. */
export class KeySource {
  readonly #given: Key | Exclude<SigV4Options['credentials'], SigV4Credentials>
  #kept: Key | undefined
  #renewAt = Infinity
  #pending: { key: Promise<Key>; age: Stopwatch } | undefined

  constructor(credentials: SigV4Options['credentials']) {
    this.#given = typeof credentials === 'function' ? credentials : new Key(credentials)
  }

  /** `now` gives the server's time. */
  get(now: () => number): Key | Promise<Key> {
    const kept = this.#kept
    if (!kept || now() >= kept.expiresAt) return this.#fetch(now)
    if (now() >= this.#renewAt) {
      this.#keep(kept, now())
      // The key still holds, so no call waits for this, or fails with it.
      Promise.resolve()
        .then(() => this.#fetch(now))
        .catch(() => {})
    }
    return kept
  }

  #fetch(now: () => number): Key | Promise<Key> {
    const provide = this.#given
    if (provide instanceof Key) return provide
    if (this.#pending && this.#pending.age.elapsedMs < PATIENCE) return this.#pending.key
    const answer = provide()
    // It may have read the current user's key, which must not sign the next user's call.
    if (!isPromise(answer)) return new Key(answer)
    const key: Promise<Key> = Promise.resolve(answer)
      .then((credentials) => this.#keep(new Key(credentials), now()))
      .finally(() => {
        if (this.#pending?.key === key) this.#pending = undefined
      })
    this.#pending = { key, age: new Stopwatch() }
    return key
  }

  /** At most half of what is left, so that a provider which fails or gives the same key is not asked on every call. */
  #keep(key: Key, now: number): Key {
    this.#kept = key
    this.#renewAt = key.expiresAt - Math.min(RENEW_AHEAD, (key.expiresAt - now) / 2)
    return key
  }
}

const isPromise = <Value>(value: Value | PromiseLike<Value>): value is PromiseLike<Value> =>
  typeof Object(value).then === 'function'
