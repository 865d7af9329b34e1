// Whom a circuit opens for, so that one broken route or tenant does not stop the others.

/** How many failures an opening is judged by. */
const WEIGHED = 10
/** Path segments that a whole API tends to share, and which therefore single out no route. */
const COMMON = /^(|\*|api|rest|v\d[\w.]*)$/i

/** What a call asks for, and who asks. What is not known, or not narrowed down, is `undefined`. */
export interface CircuitScope {
  readonly path?: string | undefined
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
    if (this.#earlier.length > 0) this.#earlier = []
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
    const paths = latest.flatMap(({ path, route }) => (path ? { path, route } : []))
    const routes = familiesOf(latest.flatMap(({ route }) => route ?? [])).map((route) => ({ route }))
    const callers = latest.flatMap(({ caller }) => (caller ? { caller } : []))
    const scope = { ...[...paths, ...routes].find(isBehindHalf), ...callers.find(isBehindHalf) }

    // If that would stop calls which are succeeding, several things are broken, and they are shut one at a time.
    const working = latest.flatMap(({ thenWorked }) => thenWorked ?? [])
    const spares = (scope: CircuitScope): boolean => !working.some((source) => covers(scope, source))
    if (spares(scope)) return scope
    const others = [...routes, ...callers].filter((other) => count(other) > 1 && spares(other))
    return others.sort((one, other) => count(other) - count(one))[0] ?? scope
  }
}

export function covers({ path, route, caller }: CircuitScope, source: CircuitScope): boolean {
  return (!path || path === source.path) && (!caller || caller === source.caller) && coversRoute(route, source.route)
}

/** A `*` in `pattern` stands for any one segment. */
function coversRoute(pattern: string | undefined, route: string | undefined): boolean {
  if (pattern === undefined || pattern === route) return true
  const wanted = pattern.split('/')
  const segments = route?.split('/')
  return (
    segments?.length === wanted.length && wanted.every((segment, at) => segment === '*' || segment === segments[at])
  )
}

/** The routes, and what any two of them share, narrowest first. `routeOf` takes an id such as `ann` for a word. */
function familiesOf(routes: readonly string[]): string[] {
  const paths = routes.map((route) => route.split('/'))
  const shared = paths
    .flatMap((one) => paths.map((other) => one.map((segment, at) => (segment === other[at] ? segment : '*'))))
    .filter((family) => !family.every((segment) => COMMON.test(segment)))
    .map((family) => family.join('/'))
  return [...new Set([...routes, ...shared.sort((one, other) => one.split('*').length - other.split('*').length)])]
}
