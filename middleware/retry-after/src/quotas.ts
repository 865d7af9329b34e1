import { type HttpHeaders, type HttpRequest, routeOf } from 'shallot-http'
import { BoundedMap } from 'shallot-http/kit'

const MOST_ROUTES = 1000
const MAIN_QUOTA = 'core'
/** The paths that GitHub counts apart. Its Enterprise Server puts `/api/v3` or `/api` before them. */
const APART = /^(?:\/api(?:\/v3)?)?\/(search\/code|search|graphql)(?:[/?]|$)/

/** The quota that a response says it was counted in. */
export const quotaNamedBy = (headers: HttpHeaders): string | undefined =>
  headers.get('x-ratelimit-resource') || undefined

/** Only a response names its quota, so a call that is yet to be sent goes by its path, or by its route's last answer. */
export class Quotas {
  /** Only the routes whose path misleads. */
  readonly #byRoute = new BoundedMap<string, string>(MOST_ROUTES)

  of(request: HttpRequest): string {
    return (this.#byRoute.size > 0 && this.#byRoute.get(nameOf(request))) || guess(request)
  }

  learn(request: HttpRequest, quota: string): void {
    if (quota !== this.of(request)) this.#byRoute.set(nameOf(request), quota)
  }
}

/** The quotas to pause when `spent` is: also the one that a process which has learnt nothing would take it for. */
export function quotasToPause(request: HttpRequest, spent: string): string[] {
  const guessed = guess(request)
  return guessed === spent || guessed === MAIN_QUOTA ? [spent] : [spent, guessed]
}

const nameOf = (request: HttpRequest): string => `${request.origin} ${routeOf(request)}`

function guess({ href, origin }: HttpRequest): string {
  const path = APART.exec(href.slice(origin.length))?.[1]
  return path === 'search/code' ? 'code_search' : (path ?? MAIN_QUOTA)
}
