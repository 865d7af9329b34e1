// `npm run bench:availability`: how many calls each client loses in a service's ordinary life.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { makeCertificate } from '../end-to-end/certificate.mjs'
import { findNginx } from '../end-to-end/nginx.mjs'
import { table } from '../table.mjs'
import { CLIENTS } from './clients.mjs'
import { figuresOf, mayBeNoise, missesOf } from './judge.mjs'
import { PROTOCOLS, SCENARIOS } from './scenarios.mjs'
import { setStage } from './stage.mjs'

const NAMES = Object.keys(SCENARIOS)
const USAGE = `npm run bench:availability -- [flags]

  --short           as CI runs it: fewer scenarios, no cockatiel, and a second play after a miss that may be noise
  --scenarios=A,B   some of ${NAMES.join(', ')}
  --seed=N          chooses the calls and the jitter; by default 1
  --metrics=PORT    adds telemetry() to standard(), and serves its metrics on 127.0.0.1: HTTP/1.1 on PORT, HTTP/2 on the next`

const ROWS = {
  'calls that failed': ({ failed, calls }) => `${failed} of ${calls}`,
  // A large figure says that the machine was too busy to keep the rate.
  'latest start, ms': ({ lateMs }) => String(lateMs),
}
const OUTAGE_ROWS = {
  'requests per 100 calls': ({ requestsPerCall }) => (requestsPerCall * 100).toFixed(1),
  'median failure, ms': ({ failureMs }) => failureMs.toFixed(0),
  'recovery, ms': ({ recoveryMs }) => (recoveryMs === Infinity ? 'not seen' : String(recoveryMs)),
}

function readSettings() {
  const options = {
    short: { type: 'boolean' },
    scenarios: { type: 'string' },
    seed: { type: 'string', default: '1' },
    metrics: { type: 'string' },
  }
  const { short, scenarios, seed, metrics } = parseArgs({ options }).values
  const names =
    scenarios?.split(',') ?? NAMES.filter((name) => SCENARIOS[name].forms.includes(short ? 'short' : 'full'))
  const unknown = names.find((name) => !NAMES.includes(name))
  if (unknown !== undefined) throw new Error(`There is no scenario "${unknown}"`)
  if (!/^\d{1,9}$/.test(seed)) throw new Error(`--seed must be a whole number of up to 9 digits, not "${seed}"`)
  const metricsPort = metrics === undefined ? undefined : Number(metrics)
  if (metrics !== undefined && !(Number.isInteger(metricsPort) && metricsPort > 0 && metricsPort < 65_535)) {
    throw new Error(`--metrics must be a port from 1 to 65534, not "${metrics}"`)
  }
  const program = findNginx()?.program
  if (!program) throw new Error('This benchmark needs nginx')
  const clients = short ? ['standard', 'retry'] : Object.keys(CLIENTS)
  return { names, clients, program, seed: Number(seed), isShort: short, metricsPort }
}

/** Plays a scenario, prints its figures, and gives what it missed and whether that may be noise. */
async function measure(name, { protocol, play }) {
  const scenario = SCENARIOS[name]
  const records = await play(scenario)
  const figures = Object.fromEntries(Object.entries(records).map(([client, record]) => [client, figuresOf(record)]))
  const shown = Object.entries({ ...ROWS, ...(scenario.criterion === 'outage' && OUTAGE_ROWS) })
  const rows = shown.map(([label, cellOf]) => [`  ${label}`, ...Object.values(figures).map(cellOf)])
  const title = `${name}, ${protocol}`
  const misses = missesOf(scenario, records, figures).map((miss) => `Missed in ${title}: ${miss}`)
  const head = [title.padEnd(24), ...settings.clients.map((client) => CLIENTS[client].label.padStart(14))]
  console.log([table([head, ...rows]), ...misses, ''].join('\n'))
  return { misses, isDoubtful: misses.length > 0 && mayBeNoise(scenario, figures) }
}

let settings
try {
  settings = readSettings()
} catch (error) {
  console.error(`${error.message}\n\n${USAGE}`)
  process.exit(2)
}
const folder = mkdtempSync(join(tmpdir(), 'shallot-availability-'))
process.on('exit', () => rmSync(folder, { recursive: true, force: true }))
// An exit, unlike a signal, also ends nginx.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1))
const given = { ...settings, folder, tls: makeCertificate(folder) }
const stages = await Promise.all(
  PROTOCOLS.map(async (protocol) => ({ protocol, play: await setStage(protocol, given) })),
)

const misses = []
for (const name of settings.names) {
  const results = await Promise.all(stages.map((stage) => measure(name, stage)))
  for (const [index, first] of results.entries()) {
    const last = settings.isShort && first.isDoubtful ? await measure(name, stages[index]) : first
    misses.push(...last.misses)
  }
}
console.log(misses.length > 0 ? misses.join('\n') : 'Every criterion is met.')
process.exitCode = misses.length > 0 ? 1 : 0
