// Puts what a circuit did into words for `ctx.note`.

import { type Context, HttpResponse } from 'shallot-http'
import { describeOutcome } from 'shallot-http/kit'
import type { Circuit, Effect } from './circuit.js'
import type { CircuitScope } from './scope.js'

export function describeRefusal(circuit: Circuit): string {
  const { scope, cause, schedule, isProbing, retryAfterMs } = circuit
  const openForMs = schedule?.now ?? 0
  const next = isProbing ? 'another call is probing it now' : `a probe may go in ${retryAfterMs} ms`
  return `refused: the circuit opened ${Math.round(openForMs)} ms ago for ${whom(scope, 'this')}, after ${cause}; ${next}`
}

export function noteEffect(ctx: Context, circuit: Circuit, effect: Effect, outcome: unknown): void {
  // Nobody wonders why a 200 or a 404 is no failure.
  if (effect === 'uncounted' && outcome instanceof HttpResponse && outcome.status < 429) return
  ctx.note(() => describeEffect(circuit, effect, describeOutcome(outcome)))
}

function describeEffect({ scope, cause, retryAfterMs }: Circuit, effect: Effect, outcome: string): string {
  switch (effect) {
    case 'counted':
      return `counted ${outcome} as a failure`
    case 'uncounted':
      return `did not count ${outcome}: only a failure of the server in this call's own request counts (see \`isFailure\`)`
    case 'late':
      return `did not count ${outcome}, since the circuit has changed state since this call left`
    case 'opened':
      return `opened the circuit for ${whom(scope, 'one')} after ${cause}; a probe may go in ${retryAfterMs} ms`
    case 'closed':
      return `closed the circuit, since the probe got ${outcome}`
    case 'undecided':
      return `the probe got ${outcome}, which says nothing of the server, so the next call probes again`
  }
}

/** The route is not named, since a path may name somebody else's account. */
function whom({ route, caller }: CircuitScope, which: 'this' | 'one'): string {
  const parts = [caller && `${which} caller`, route && `${which} route`]
  return parts.filter(Boolean).join(' on ') || 'every route and caller'
}
