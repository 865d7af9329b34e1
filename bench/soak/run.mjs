import { fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { judge } from './judge.mjs'
import { PROCESSES, planFaults } from './plan.mjs'
import { startRedis } from './redis.mjs'
import { startServer } from './server.mjs'

/** `rate` is the actions that each process starts in a second. */
export const FULL = { seed: 1, durationMs: 120_000, rate: 100 }
export const SHORT = { seed: 1, durationMs: 12_000, rate: 60 }

const SOCKET_SAMPLES = 24
// Time for queued writes to be delivered, behind a circuit that may stay open for 30 s.
const DRAIN_MS = 45_000
const START_AND_EXIT_MS = 45_000

/** Runs the soak and gives its figures. Whatever happens, it ends its processes and removes its files. */
export async function soak(settings, redisProgram = 'redis-server') {
  const { durationMs } = settings
  const faults = planFaults(settings)
  const log = { calls: [], heaps: Array.from({ length: PROCESSES }, () => []), sockets: [] }
  let startAt = Infinity
  const server = await startServer({ ...settings, faults, now: () => Date.now() - startAt })
  const folder = mkdtempSync(join(tmpdir(), 'shallot-soak-'))
  const redis = startRedis(redisProgram, folder)
  const workers = []
  const timers = []
  const after = (ms, task) => timers.push(setTimeout(task, ms))

  function startWorker(index) {
    const queuePath = join(folder, `queue-${index}`)
    const given = { ...settings, index, drainMs: DRAIN_MS, queuePath, url: server.url, redisPath: redis.path }
    const worker = fork(new URL('worker.mjs', import.meta.url), [JSON.stringify(given)], { execArgv: ['--expose-gc'] })
    return worker.on('message', (message) => {
      if (message.type === 'call') log.calls.push(message)
      if (message.type === 'heap') log.heaps[index].push(message.bytes)
      // The tenant's next request reaches another process. One that has finished its load need not hear of it.
      if (message.type === 'handOver') workers[(index + 1) % PROCESSES].send(message, () => {})
    })
  }

  async function load() {
    await Promise.all(workers.map((worker) => once(worker, 'message')))
    startAt = Date.now()
    for (const worker of workers) worker.send({ startAt })
    after(faults.outage.from, server.dropConnections)
    after(faults.redisPause.from, () => redis.child.kill('SIGSTOP'))
    after(faults.redisPause.to, () => redis.child.kill('SIGCONT'))
    for (let at = 1; at <= SOCKET_SAMPLES; at++) {
      after((durationMs * at) / SOCKET_SAMPLES, () => log.sockets.push(server.socketCount()))
    }
  }

  async function exitOf(worker) {
    const [code, signal] = await once(worker, 'exit')
    if (code !== 0) throw new Error(`A process of the soak ended with ${signal ?? code}`)
  }

  try {
    const limitMs = durationMs + DRAIN_MS + START_AND_EXIT_MS
    const overdue = new Promise((_, reject) => {
      after(limitMs, () => reject(new Error(`The soak's processes had not ended after ${limitMs} ms`)))
    })
    await Promise.race([redis.ready, overdue])
    for (let index = 0; index < PROCESSES; index++) workers.push(startWorker(index))
    await Promise.race([Promise.all([load(), ...workers.map(exitOf)]), overdue])
    return judge({ ...log, seen: server.seen, faults })
  } finally {
    timers.forEach(clearTimeout)
    server.close()
    await Promise.all(
      [...workers, redis.child].map((child) => child.pid && child.kill('SIGKILL') && once(child, 'exit')),
    )
    rmSync(folder, { recursive: true, force: true })
  }
}
