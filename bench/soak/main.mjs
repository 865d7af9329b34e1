import { parseArgs } from 'node:util'
import { missesOf } from './judge.mjs'
import { FULL, SHORT, soak } from './run.mjs'

const USAGE = `npm run soak -- [flags]

  --short       ${SHORT.durationMs / 1000} s of load, as CI runs it
  --seconds=N   how long the load lasts, from 10 to 1800; by default ${FULL.durationMs / 1000}
  --seed=N      chooses the faults and the calls; by default ${FULL.seed}`

function wholeNumber(flag, text, least, most) {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text)
  throw new Error(`--${flag} must be a whole number from ${least} to ${most}, not "${text}"`)
}

function readSettings() {
  const options = { short: { type: 'boolean' }, seconds: { type: 'string' }, seed: { type: 'string' } }
  const { short, seconds, seed } = parseArgs({ options }).values
  const settings = { ...(short ? SHORT : FULL) }
  if (seconds !== undefined) settings.durationMs = wholeNumber('seconds', seconds, 10, 1800) * 1000
  if (seed !== undefined) settings.seed = wholeNumber('seed', seed, 0, 2 ** 31)
  return settings
}

let settings
try {
  settings = readSettings()
} catch (error) {
  console.error(`${error.message}\n\n${USAGE}`)
  process.exit(2)
}
const figures = await soak(settings)
const misses = missesOf(figures)
console.log(JSON.stringify({ ...settings, ...figures }, null, 2))
console.log(misses.length > 0 ? `Missed: ${misses.join('; ')}` : 'Every target is met.')
process.exitCode = misses.length > 0 ? 1 : 0
