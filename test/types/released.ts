// Uses of released types that a wider union or a new base class would break.
import { type Context, type DetachedContext, ShallotError, type ShallotErrorInit } from 'shallot-http'
import { type OAuth2Options, oauth2 } from 'shallot-http/auth'
import { CircuitOpenError } from 'shallot-http/circuit-breaker'
import type { CheckMiddlewareOptions, checkMiddleware } from 'shallot-http/testing'

type Skipped<Options> = Options extends { skip?: readonly (infer Name extends string)[] } ? Name : never
const rules = { answer: 1, repeat: 1, abort: 1, errors: 1, body: 1, streams: 1, identity: 1, leaks: 1, writes: 1 }
rules satisfies Record<Skipped<CheckMiddlewareOptions>, number>
rules satisfies Record<Skipped<Parameters<typeof checkMiddleware>[1]>, number>

export class Tripped extends CircuitOpenError {
  constructor(init?: ShallotErrorInit) {
    super(1000, init)
  }
}
new Tripped() satisfies ShallotError
new Tripped().retryAfterMs satisfies number
export const byHand: CircuitOpenError = Object.assign(new ShallotError('open'), {
  code: 'ERR_CIRCUIT_OPEN' as const,
  retryAfterMs: 1000,
})

interface HandBuilt extends Omit<Context, 'fork'> {
  fork(options: { detached: true }): DetachedContext
  fork(options?: { detached?: boolean }): Context
}
export const asContext = (ctx: HandBuilt): Context => ctx

declare const signIn: OAuth2Options
signIn.params?.audience satisfies string | undefined
signIn.clientAuth satisfies 'basic' | 'body' | undefined
oauth2(signIn)
oauth2({ ...signIn, clientAuth: 'basic-raw', params: () => ({ audience: 'reports' }) })
