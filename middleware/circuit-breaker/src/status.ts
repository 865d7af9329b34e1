import type { StatusRow } from 'shallot-http'
import type { Circuit } from './circuit.js'
import type { OriginCircuits } from './origin.js'

/** A row for each circuit: first those that stop all calls, then those that stop some, then the closed. */
export function statusOf(origins: Iterable<OriginCircuits>): StatusRow[] {
  return [...origins].flatMap(rowsOf).sort((one, other) => severityOf(other) - severityOf(one))
}

function rowsOf(origin: OriginCircuits): StatusRow[] {
  const rows = origin.circuits.map((circuit) => ({
    key: origin.shownKey,
    state: circuit.state,
    scope: scopeOf(origin, circuit),
    retryAfterMs: circuit.schedule?.isDue ? 0 : circuit.retryAfterMs,
  }))
  // A circuit that is open for the only caller leaves a closed one behind it, which no call reaches.
  return rows.some((row) => severityOf(row) === 2) ? rows.filter(({ state }) => state !== 'closed') : rows
}

/** Says only what kind of calls it stops: any segment of a route may be somebody's name. */
function scopeOf(origin: OriginCircuits, { scope, state }: Circuit): string {
  if (state === 'closed') return 'all'
  if (origin.isForSomeCallers(scope)) return scope.route === undefined ? 'caller' : 'route-and-caller'
  return scope.route === undefined ? 'all' : 'route'
}

const severityOf = ({ state, scope }: StatusRow): number => (state === 'closed' ? 0 : scope === 'all' ? 2 : 1)
