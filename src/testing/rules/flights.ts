import type { HttpResponse } from '../../message/response.js'
import type { DetachedContext, Middleware } from '../../pipeline/types.js'
import { errorOf, gate, OK, type Trial, type Warning } from '../trial.js'

const SHORT = 50

/**
 * Whether a call fails that joins the flight of a call with `options`, which gives up before the server answers. The flight
 * is made as any layer that shares a request makes one: a detached fork, with the deadline of its latest caller.
 */
async function failsJoiner(trial: Trial, options: { timeout?: number; signal?: AbortSignal }): Promise<boolean> {
  const arrival = gate()
  let flight: { fork: DetachedContext; answer: Promise<HttpResponse> } | undefined
  const outer: Middleware = (ctx, next) => {
    const fork = flight?.fork ?? ctx.fork({ detached: true })
    fork.deadline = ctx.deadline
    flight ??= { fork, answer: next(fork) }
    return flight.answer
  }
  const reply = () => {
    arrival.open()
    return { ...OK, delay: SHORT * 1.5 }
  }
  const { client } = trial.connect({ outer, reply })
  await Promise.race([arrival.opened, errorOf(client.get(trial.path, options))])
  const error = await errorOf(client.get(trial.path))
  // On a busy machine the flight may run out of time before the second call joins it, which is no layer's fault.
  return error !== undefined && !flight?.fork.aborted
}

const outlives = (setback: string, options: () => object) => async (trial: Trial) =>
  (await failsJoiner(trial, options())) && !(await failsJoiner(trial, {})) ? setback : undefined

export const flightWarning: Warning = {
  problem: "failed a call that had joined another's request, as calls do inside dedupe()",
  mend: 'Go by `ctx.signal` and `ctx.deadline`, which may move, and not by `ctx.options`. To cancel one request, use `ctx.fork({ cancellable: true })`: a detached fork keeps the deadline that it started with.',
  cases: [
    outlives("the first caller's `timeout`", () => ({ timeout: SHORT })),
    outlives("the first caller's `signal` aborted", () => ({ signal: AbortSignal.timeout(SHORT) })),
  ],
}
