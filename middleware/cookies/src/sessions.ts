import { randomUuid } from 'shallot-http/kit'

const MOST_RETIRED = 1000

/** What a jar held for a URL when a call first looked. */
export interface Session {
  readonly href: string
  /** The origin and its cookies. */
  readonly key: string
  readonly cookies: string
  readonly identity: string
}

/**
 * Names the sessions of one jar. The cookies alone would not do: two empty jars would share a flight whose `Set-Cookie`
 * reaches only one, and an answer fetched just after a sign-in would be found again after the sign-out.
 */
export class Sessions {
  /** Random, since a counter would give the same name to jars in different processes. */
  #name = randomUuid()
  /** How often each session was retired. */
  readonly #retired = new Map<string, number>()

  open(href: string, origin: string, cookies: string): Session {
    const key = `${origin} ${cookies}`
    return { href, key, cookies, identity: this.#identityOf(key) }
  }

  /** Makes sure that no later call gets this session's identity, even if the jar comes to hold the same cookies again. */
  retire({ key, identity }: Session): void {
    if (identity !== this.#identityOf(key)) return
    this.#retired.set(key, (this.#retired.get(key) ?? 0) + 1)
    if (this.#retired.size <= MOST_RETIRED) return
    // Forgetting a count would bring its identities back, unless all of them change.
    this.#retired.clear()
    this.#name = randomUuid()
  }

  #identityOf(key: string): string {
    return `${this.#name} ${this.#retired.get(key) ?? 0} ${key}`
  }
}

const byJar = new WeakMap<object, Sessions>()

/** The same for every `cookies()` that is given this jar. */
export function sessionsOf(jar: object): Sessions {
  const sessions = byJar.get(jar) ?? new Sessions()
  byJar.set(jar, sessions)
  return sessions
}
