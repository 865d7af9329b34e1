// Whom a circuit opens for, so that one broken route or tenant does not stop the others.

/** How many failures an opening is judged by. */
const WEIGHED = 10
/** Path segments that a whole API tends to share, and which therefore single out no route. */
const COMMON = /^(|\*|api|rest|v\d[\w.]*)$/i

/** What a call asks for, and who asks. What is not known, or not narrowed down, is `undefined`. */
export interface CircuitScope {
  /** The parts of a URL that a call must have, as `targetOf` writes them. */
  readonly parts?: ReadonlySet<string> | undefined
  /** The name of those calls, for the user. */
  readonly route?: string | undefined
  readonly caller?: string | undefined
}

interface Failure extends CircuitScope {
  /** The call that succeeded next, if that came before another failure. */
  thenWorked?: CircuitScope
}

/** An origin's latest failures. A circuit opens for the narrowest target, and the caller, behind half of them. */
export class RecentFailures {
  /** Until it has, a circuit that is open for one caller is open for everybody. */
  hasSeveralCallers = false
  #firstCaller: string | undefined
  #latest: Failure[] = []
  /** Those of earlier openings, until a call succeeds. In an outage, tenants that take turns each look guilty. */
  #earlier: Failure[] = []
  /** The success that ended those openings, until enough successes show that the trouble is over. */
  #cure: { source: CircuitScope; successesLeft: number } | undefined

  meet(caller: string | undefined): void {
    this.#firstCaller ??= caller
    if (caller !== undefined && caller !== this.#firstCaller) this.hasSeveralCallers = true
  }

  add(source: CircuitScope): void {
    this.meet(source.caller)
    if (this.#latest.push({ ...source }) > WEIGHED) this.#latest.shift()
  }

  /** Only the first success after a failure is named, so a healthy origin's calls pay nothing. */
  addSuccess(call: { source(): CircuitScope }): void {
    if (this.#earlier.length > 0) {
      this.#earlier = []
      this.#cure = { source: call.source(), successesLeft: WEIGHED }
    } else if (this.#cure && --this.#cure.successesLeft === 0) this.#cure = undefined
    const last = this.#latest.at(-1)
    if (!last || last.thenWorked) return
    last.thenWorked = call.source()
    this.meet(last.thenWorked.caller)
  }

  takeScope(): CircuitScope {
    const latest = this.#latest
    const all = [...this.#earlier, ...latest]
    this.#earlier = all.slice(-2 * WEIGHED)
    this.#latest = []

    const count = (scope: CircuitScope): number => all.filter((failure) => covers(scope, failure)).length
    const isBehindHalf = (scope: CircuitScope): boolean => count(scope) * 2 >= all.length
    const targets = latest.flatMap((one) => latest.flatMap((other) => sharedBy(one, other) ?? []))
    targets.sort((one, other) => other.parts.size - one.parts.size)
    const callers = latest.flatMap(({ caller }) => (caller ? { caller } : []))
    const scope = { ...targets.find(isBehindHalf), ...callers.find(isBehindHalf) }

    // If that would stop calls which are succeeding, several things are broken, and they are shut one at a time.
    const working = latest.flatMap(({ thenWorked }) => thenWorked ?? []).concat(this.#cure?.source ?? [])
    this.#cure = undefined
    const spares = (scope: CircuitScope): boolean => !working.some((source) => covers(scope, source))
    if (spares(scope)) return scope
    const others = [...targets, ...callers].filter((other) => count(other) > 1 && spares(other))
    return others.sort((one, other) => count(other) - count(one))[0] ?? scope
  }
}

/** A tenant can be named in any segment or in the query. A route's segments let `/users/1` differ from `/users/me`. */
export function targetOf({ pathname, search }: URL, route: string): CircuitScope {
  const segments = (path: string): string[] => path.split('/').map((segment, at) => `${at}/${segment}`)
  const query = search.split(/[?&]/).flatMap((pair) => (pair ? `?${pair}` : []))
  // The empty last segment marks where the path ends.
  return { route, parts: new Set([...segments(`${pathname}/`), ...segments(route), ...query]) }
}

export function covers({ parts = new Set(), caller }: CircuitScope, source: CircuitScope): boolean {
  return (!caller || caller === source.caller) && [...parts].every((part) => source.parts?.has(part))
}

/** What two calls' targets have in common, unless the rest of the API is likely to have it too. */
function sharedBy(one: CircuitScope, other: CircuitScope): { route: string; parts: Set<string> } | undefined {
  if (one.route === undefined || other.route === undefined) return undefined
  const theirs = other.route.split('/')
  const family = one.route.split('/').map((segment, at) => (segment === theirs[at] ? segment : '*'))
  if (one.route !== other.route && family.every((segment) => COMMON.test(segment))) return undefined
  return { route: family.join('/'), parts: new Set([...(one.parts ?? [])].filter((part) => other.parts?.has(part))) }
}
