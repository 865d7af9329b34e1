// `npm run bench:replicas`: how many calls each balancer loses or delays while one of five replicas is unwell.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { table } from '../../table.mjs'
import { CLIENTS } from './clients.mjs'
import { startHaproxy, startReplica } from './cluster.mjs'
import { figuresOf, LATE_MS, LONGEST_RECOVERY_MS, missesOf } from './judge.mjs'

const REPLICAS = 5
const CALLS_PER_SECOND = 200
const ATTEMPT_TIMEOUT = 1000
/** Each befalls another replica, since a balancer that still avoids the last one would not notice it. */
const FAULTS = ['dies', 'hangs', 'is slow', 'answers 500']
const CALM_MS = 1000
const FAULT_MS = 6000
const FAULTS_MS = FAULTS.length * (CALM_MS + FAULT_MS)
const JUDGED = ['balance', 'standard']
const ROWS = {
  'calls that failed': ({ failed, calls }) => `${failed} of ${calls}`,
  [`calls over ${LATE_MS} ms`]: ({ late }) => String(late),
  'share back after, s': ({ recoveryMs }) => (recoveryMs === Infinity ? 'not seen' : String(recoveryMs / 1000)),
}

/** Keeps to the clock, so a process that was held up makes the calls that it owes. A call that failed has no `index`. */
async function load(send, durationMs) {
  const startAt = Date.now()
  const calls = []
  for (let n = 0; n < (durationMs / 1000) * CALLS_PER_SECOND; n++) {
    const wait = startAt + (n * 1000) / CALLS_PER_SECOND - Date.now()
    if (wait > 0) await sleep(wait)
    const from = Date.now()
    const answer = send(`/items/${n}`).catch(() => ({}))
    calls.push(answer.then(({ index }) => ({ from, index, ms: Date.now() - from })))
  }
  return Promise.all(calls)
}

async function befall(replicas) {
  const outages = []
  for (const [index, fault] of FAULTS.entries()) {
    await sleep(CALM_MS)
    await replicas[index].suffer(fault, FAULT_MS)
    outages.push({ index, to: Date.now() })
  }
  return outages
}

const folder = mkdtempSync(join(tmpdir(), 'shallot-replicas-'))
process.on('exit', () => rmSync(folder, { recursive: true, force: true }))
// An exit, unlike a signal, also ends HAProxy.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1))
const replicas = await Promise.all(Array.from({ length: REPLICAS }, (_, index) => startReplica(index)))
const haproxy = await startHaproxy(replicas, { folder, attemptTimeout: ATTEMPT_TIMEOUT })
const given = { origins: replicas.map(({ origin }) => origin), proxy: haproxy.origin, attemptTimeout: ATTEMPT_TIMEOUT }

// All clients call at the same time from one process, so a busy machine holds them all up alike.
const clients = Object.values(CLIENTS).map(({ create }) => create(given))
const loadAll = (durationMs) => Promise.all(clients.map(({ send }) => load(send, durationMs)))
const warmUp = await loadAll(3000)
if (warmUp.some((calls) => calls.at(-1).index === undefined)) throw new Error('A client fails before any fault')
const [calls, outages] = await Promise.all([loadAll(FAULTS_MS + LONGEST_RECOVERY_MS), befall(replicas)])
await Promise.all([...clients, haproxy, ...replicas].map(({ close }) => close()))

const play = { counted: (FAULTS_MS / 1000) * CALLS_PER_SECOND, outages, replicaCount: REPLICAS }
const figures = Object.fromEntries(Object.keys(CLIENTS).map((name, at) => [name, figuresOf(calls[at], play)]))
const rows = Object.entries(ROWS).map(([label, cellOf]) => [label, ...Object.values(figures).map(cellOf)])
console.log(table([['', ...Object.values(CLIENTS).map(({ label }) => label)], ...rows]))
const misses = JUDGED.flatMap((name) =>
  missesOf(figures[name], figures.haproxy).map((miss) => `Missed by ${CLIENTS[name].label}: ${miss}`),
)
console.log(misses.length > 0 ? misses.join('\n') : 'Every criterion is met.')
process.exitCode = misses.length > 0 ? 1 : 0
