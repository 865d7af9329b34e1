// `npm run bench -- [--rounds=N] [--requests=N] [--warmup=N]`. `requests` is the length of one client's turn.
import { availableParallelism, cpus } from 'node:os'
import { parseArgs } from 'node:util'
import { measure } from './end-to-end/measure.mjs'
import { report } from './end-to-end/report.mjs'
import { scenarios } from './end-to-end/scenarios.mjs'

const plan = { rounds: 21, requests: 3000, warmup: 15_000 }
const options = Object.fromEntries(Object.keys(plan).map((name) => [name, { type: 'string' }]))
for (const [name, text] of Object.entries(parseArgs({ options }).values)) {
  if (!/^[1-9]\d*$/.test(text)) throw new Error(`--${name} must be a whole number above 0, not "${text}"`)
  plan[name] = Number(text)
}

console.log(`Node ${process.versions.node}, ${availableParallelism()} cores, ${cpus()[0]?.model ?? process.arch}`)
console.log(`Medians of ${plan.rounds} rounds of ${plan.requests} requests, after ${plan.warmup} to warm up`)
for (const [name, { title, inFlight }] of Object.entries(scenarios)) {
  console.log(`\n${title}, ${inFlight} in flight\n`)
  console.log(report(await measure(name, plan)))
}
