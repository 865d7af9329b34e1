import { type Baggage, context, propagation, type Context as TraceContext } from '@opentelemetry/api'
import type { Context, HttpHeaders } from 'shallot-http'

const BAGGAGE = Symbol('baggage')

/** The call's baggage. It is read once, so that a cache's key and the request cannot disagree. */
export function baggageOf({ state }: Context): Baggage | undefined {
  if (!(BAGGAGE in state)) state[BAGGAGE] = propagation.getBaggage(context.active())
  return state[BAGGAGE] as Baggage | undefined
}

/** Baggage often names a tenant or a user, and a server may answer by it. So it says who is asking. */
export function identityOf(baggage: Baggage | undefined): string | undefined {
  const entries = baggage?.getAllEntries().map(([name, { value }]) => JSON.stringify([name, value]))
  return entries?.sort().join() || undefined
}

/** Writes the global propagator's headers, with `baggage` in place of the context's own. */
export function inject(headers: HttpHeaders, traced: TraceContext, baggage: Baggage | undefined): void {
  const sent = baggage ? propagation.setBaggage(traced, baggage) : propagation.deleteBaggage(traced)
  propagation.inject(sent, headers, { set })
}

function set(headers: HttpHeaders, name: string, value: string): void {
  // Baggage is a list, so the entries that the caller put in the header stay.
  if (name === 'baggage') headers.append(name, value)
  else headers.set(name, value)
}
