import { setImmediate as nextTurn } from 'node:timers/promises'
import { Bench } from 'tinybench'

/**
 * Lets subjects take short turns, so that a noisy moment strikes all alike. A subject is `{ calls, run }`, where `run`
 * makes and checks that many calls: one alone is too short to time. Gives each one's nanoseconds per call, by round.
 */
export async function takeTurns(subjects, { warmupRounds, rounds, turnMs }) {
  const names = Object.keys(subjects)
  const series = Object.fromEntries(names.map((name) => [name, []]))
  for (let round = -warmupRounds; round < rounds; round++) {
    // Going back and forth keeps a subject from always paying for the same neighbour's garbage.
    names.reverse()
    for (const name of names) {
      const cost = await turn(name, subjects[name], turnMs)
      if (round >= 0) series[name].push(cost)
      await nextTurn()
    }
  }
  return series
}

async function turn(name, { calls, run }, time) {
  const bench = new Bench({ time, iterations: 1, warmup: false, throws: true })
  const [task] = await bench.add(name, run, { async: true }).run()
  // The mean, since garbage collection is part of the cost. The median over rounds drops the noise.
  return (task.result.latency.mean * 1e6) / calls
}

/** A subject that awaits `call` again and again, and gives each result to `check`. */
export function oneByOne(calls, call, check) {
  const run = async () => {
    for (let count = 0; count < calls; count++) check(await call())
  }
  return { calls, run }
}
