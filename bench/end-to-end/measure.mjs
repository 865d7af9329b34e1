import { fork } from 'node:child_process'
import { clients } from './clients.mjs'

const REPLY_TIMEOUT_MS = 120_000

/**
 * Gives each client's turns, one for each round. Clients take short turns, one at a time, so that a slow spell of the
 * machine falls on all of them alike.
 */
export async function measure(scenario, { rounds, requests, warmup }) {
  const children = []
  const start = (file, ...args) => {
    const child = fork(new URL(file, import.meta.url), [scenario, ...args])
    children.push(child)
    return child
  }

  try {
    const { origin } = await replyOf(start('server.mjs'), 'The server')
    const runners = []
    for (const name of Object.keys(clients)) {
      const worker = start('worker.mjs', name, origin)
      const takeTurn = (count) => {
        worker.send({ requests: count })
        return replyOf(worker, name)
      }
      await replyOf(worker, name)
      await takeTurn(warmup)
      runners.push({ name, takeTurn, turns: [] })
    }

    for (let round = 0; round < rounds; round++) {
      // Each round starts one client later, so that none always goes first.
      for (let place = 0; place < runners.length; place++) {
        const { takeTurn, turns } = runners[(round + place) % runners.length]
        turns.push(await takeTurn(requests))
      }
    }
    return Object.fromEntries(runners.map(({ name, turns }) => [name, turns]))
  } finally {
    for (const child of children) child.kill()
  }
}

function replyOf(child, name) {
  return new Promise((resolve, reject) => {
    const fail = (what) => reject(new Error(`${name} ${what}`))
    const onExit = (code, signal) => fail(`exited with ${signal ?? code}`)
    const timer = setTimeout(fail, REPLY_TIMEOUT_MS, `did not answer within ${REPLY_TIMEOUT_MS} ms`).unref()
    child.once('exit', onExit).once('message', (message) => {
      clearTimeout(timer)
      child.off('exit', onExit)
      resolve(message)
    })
  })
}
