import { cpuRatio, medianOf } from '../statistics.mjs'
import { clients } from './clients.mjs'

const BASELINES = ['dispatch', 'request', 'undici-cache']
const mebibytes = (bytes) => (bytes / 2 ** 20).toFixed(0)

const COLD_COLUMNS = {
  ms: (result) => medianOf(result, 'ms').toFixed(0),
  'CPU ms': (result) => (medianOf(result, 'cpuMicros') / 1000).toFixed(0),
  'peak RSS MiB': (result) => mebibytes(medianOf(result, 'peakRssBytes')),
}

/** A scenario's table, with one row for each client, and a note on how far to trust it. */
export function report({ isCold, rounds }, results) {
  const columns = isCold ? COLD_COLUMNS : warmColumns(results)
  const rows = Object.entries(results).map(([id, result]) => [
    clients[id].label,
    ...Object.values(columns).map((cellOf) => cellOf(result)),
  ])
  return {
    rows: [['client', ...Object.keys(columns)], ...rows],
    note: `Rounds: ${rounds}.${isCold ? '' : ` ${disturbances(Object.values(results))}`}`,
  }
}

function warmColumns(results) {
  // Without the peers, the undici that Shallot itself runs on is the only baseline.
  const present = BASELINES.filter((id) => results[id])
  const baselines = present.length === 0 && results.dispatch7 ? ['dispatch7'] : present
  const ratios = baselines.map((id) => [`× ${id}`, (result) => cpuRatio(result, results[id]).toFixed(2)])
  return {
    'CPU µs': (result) => medianOf(result, 'cpuMicros').toFixed(1),
    ...Object.fromEntries(ratios),
    'requests/s': (result) => medianOf(result, 'perSecond').toFixed(0),
    'p99 ms': (result) => result.p99Ms.toFixed(2),
    'peak RSS MiB': (result) => mebibytes(result.peakRssBytes),
    'warm-up': (result) => String(result.warmup),
    turn: (result) => String(result.requests),
  }
}

function disturbances(results) {
  const opened = results.flatMap(({ turns }) => turns).reduce((sum, turn) => sum + turn.newConnections, 0)
  const idleShare = Math.max(...results.map((result) => medianOf(result, 'idleCpuShare')))
  return `Connections opened after warm-up: ${opened}. CPU between turns: at most ${(idleShare * 100).toFixed(1)}% of a turn's.`
}
