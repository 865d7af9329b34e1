// `node bench/micro/main.mjs [--json] [--quick] [FILE]`, after a build. Nothing here uses the network.
// FILE is a module whose default export makes a middleware: only that is measured, beside a bare client.
import { parseArgs } from 'node:util'
import { table } from '../table.mjs'
import { measureBodySize } from './body-size.mjs'
import { measureCacheSize } from './cache-size.mjs'
import { measureInFlight } from './in-flight.mjs'
import { measureFile, measureLayers } from './layers.mjs'

const FULL = { warmupRounds: 10, rounds: 41, turnMs: 8, waveRounds: 5 }
const QUICK = { warmupRounds: 6, rounds: 9, turnMs: 4, waveRounds: 1 }

const options = { json: { type: 'boolean' }, quick: { type: 'boolean' } }
const { values, positionals } = parseArgs({ options, allowPositionals: true })
if (positionals.length > 1) throw new Error(`Name one file at most, not ${positionals.length}`)
const [file] = positionals
const plan = values.quick ? QUICK : FULL

const report = { tables: [], targets: [] }
for (const measure of await chooseMeasurements()) {
  const { tables, targets } = await measure(plan)
  report.tables.push(...tables)
  report.targets.push(...targets)
  if (!values.json) for (const { title, rows } of tables) console.log(`${title}\n\n${table(rows)}\n`)
}
if (values.json) console.log(JSON.stringify(report))
else if (report.targets.length > 0) {
  console.log(table([['Target', 'measured', 'at most', ''], ...report.targets.map(targetRow)]))
}

async function chooseMeasurements() {
  // With only two subjects, it takes more rounds to get the client's own code optimised.
  if (file !== undefined) return [() => measureFile(file, { ...plan, warmupRounds: 60 })]
  // Loaded late, so that measuring one's own middleware needs none of the peers installed.
  const { measureCompose } = await import('./compose.mjs')
  return [measureCompose, measureLayers, measureBodySize, measureCacheSize, measureInFlight]
}

function targetRow({ name, measured, atMost }) {
  return [name, measured.toFixed(2), atMost.toFixed(2), measured <= atMost ? 'met' : 'missed']
}
