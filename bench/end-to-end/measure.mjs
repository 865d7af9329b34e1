import { fileURLToPath } from 'node:url'
import { replyOf, startChild } from '../child.mjs'
import { clients } from './clients.mjs'
import { scenarios } from './scenarios.mjs'

const WORKER = fileURLToPath(new URL('worker.mjs', import.meta.url))
// V8 would take the wait between turns as its cue to collect and shrink the heap, during another client's turn.
const NODE_FLAGS = ['--no-memory-reducer']

/** Gives each client's result by its id. A result has one of `turns` for each round. */
export async function measure(run, { node, origin }) {
  const workers = []
  const startWorker = (id) => {
    const child = startChild(node, [...NODE_FLAGS, WORKER, run.scenario, id, origin])
    const ask = (command, options) => {
      child.send({ command, options })
      return replyOf(child, clients[id].label)
    }
    workers.push(child)
    return { ask, stop: () => child.kill() }
  }

  try {
    return await (run.isCold ? measureCold : measureWarm)(run, startWorker)
  } finally {
    for (const child of workers) child.kill()
  }
}

async function measureWarm(run, startWorker) {
  const { inFlight } = scenarios[run.scenario]
  const runners = {}
  for (const id of run.clients) {
    const { ask } = startWorker(id)
    await ask('start')
    const warmup = await ask('warmUp', run.warmup)
    // Turns are equal in time, not in requests, but long enough that most requests have all the others in flight.
    const requests = run.requests ?? Math.max(4 * inFlight, Math.round(warmup.perMs * run.turnMs))
    runners[id] = { ask, requests, warmup: warmup.requests }
  }

  const results = await takeTurns(run, (id) => runners[id].ask('takeTurn', { requests: runners[id].requests }))
  for (const [id, { ask, ...counts }] of Object.entries(runners))
    Object.assign(results[id], counts, await ask('totals'))
  return results
}

function measureCold(run, startWorker) {
  return takeTurns(run, (id) => {
    const { ask, stop } = startWorker(id)
    return ask('start').finally(stop)
  })
}

/** Clients take short turns, one at a time, so that a slow spell of the machine falls on all of them alike. */
async function takeTurns({ clients: ids, rounds }, takeTurn) {
  const results = Object.fromEntries(ids.map((id) => [id, { turns: [] }]))
  for (let round = 0; round < rounds; round++) {
    // Each round starts one client later, so that none always goes first.
    for (let place = 0; place < ids.length; place++) {
      const id = ids[(round + place) % ids.length]
      results[id].turns.push(await takeTurn(id))
    }
  }
  return results
}
