import { table } from '../table.mjs'
import { baselines } from './clients.mjs'

/** One row for each client. A CPU ratio is taken within each round, which cancels the machine's drift between rounds. */
export function report(turnsByClient) {
  const rows = Object.entries(turnsByClient).map(([name, turns]) => {
    const ratioTo = (baseline) =>
      median(turns.map((turn, round) => turn.cpuMicros / turnsByClient[baseline][round].cpuMicros))
    return [
      name,
      median(turns.map((turn) => turn.cpuMicros)).toFixed(1),
      ...baselines.map((baseline) => ratioTo(baseline).toFixed(2)),
      median(turns.map((turn) => turn.perSecond)).toFixed(0),
    ]
  })
  return table([['client', 'CPU µs/request', ...baselines.map((name) => `× ${name}`), 'requests/s'], ...rows])
}

function median(values) {
  const sorted = values.toSorted((a, b) => a - b)
  const middle = (sorted.length - 1) / 2
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2
}
