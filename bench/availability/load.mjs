import { AsyncLocalStorage } from 'node:async_hooks'
import { setTimeout as sleep } from 'node:timers/promises'
import { randomFrom } from '../soak/plan.mjs'
import { CALLS_PER_SECOND, TRAFFIC } from './scenarios.mjs'

// Jitter decides which calls outlast a restart. So that luck favours no client, the nth call of each draws the same numbers.
const dice = new AsyncLocalStorage()
const unseeded = Math.random
Math.random = () => (dice.getStore() ?? unseeded)()

/** Makes a scenario's calls with one client's `send`, and gives each one's `{ from, to, error, lateMs }` in the order that they ended. */
export async function load(send, { traffic, durationMs, inFlight }, { seed, startAt }) {
  const calls = []
  let count = 0

  async function call(dueAt = Date.now()) {
    const n = ++count
    const random = randomFrom(seed * 100_003 + n)
    const request = TRAFFIC[traffic](n, random)
    const from = Date.now()
    const error = await dice.run(random, send, request).then(
      (body) => (body.path === request.path ? undefined : 'a wrong body'),
      (error) => String(error.status ?? error.code ?? error.message),
    )
    if (!request.isDoomed) calls.push({ from, to: Date.now(), error, lateMs: from - dueAt })
    return !error
  }

  /** Keeps to the clock, so a process that was held up makes the calls that it owes. */
  async function atSteadyRate() {
    const started = []
    for (let dueAt = startAt; dueAt < startAt + durationMs; dueAt += 1000 / CALLS_PER_SECOND) {
      if (dueAt > Date.now()) await sleep(Math.max(dueAt - Date.now(), 1))
      started.push(call(dueAt))
    }
    await Promise.all(started)
  }

  async function oneAfterAnother() {
    while (Date.now() < startAt + durationMs) {
      // Calls that are refused at once would otherwise keep every timer and socket from its turn.
      if (!(await call())) await sleep(1)
    }
  }

  await Promise.all(inFlight ? Array.from({ length: inFlight }, oneAfterAnother) : [atSteadyRate()])
  return calls
}
