// The project's own goals. They are printed after a run and never published, and a miss does not fail the run.
import { RELEASE, RIVALS } from './end-to-end/clients.mjs'
import { scenarios } from './end-to-end/scenarios.mjs'
import { ratioToBest } from './statistics.mjs'

/** Name, scenario, client, baselines, limit, and the quantity if not the scenario's own. The best baseline counts. */
const TARGETS = [
  ['bare / raw dispatch', 'get', 'bare', ['dispatch'], 1.25],
  ['all six / raw dispatch', 'get', 'six', ['dispatch'], 1.6],
  ['all six / the best of ky, got and axios', 'get', 'six', RIVALS, 0.25],
  ['all six / undici.request()', 'get', 'six', ['request'], 1],
  [`bare / the same at ${RELEASE}`, 'get', 'bare', ['release-bare'], 1],
  [`all six / the same at ${RELEASE}`, 'get', 'six', ['release-six'], 0.9],
  ['HTTP/2: bare / undici.request()', 'http2', 'bare', ['request'], 1],
  ['1,000 in flight: all six / bare', 'crowd', 'six', ['bare'], 1.35],
  ["a cache hit with all six / a hit in undici's cache", 'hit', 'six', ['undici-cache'], 0.35],
  ['cold start, time: all six / ky', 'cold', 'six', ['ky'], 1.5],
  ['cold start, CPU: all six / ky', 'cold', 'six', ['ky'], 1.5, 'cpuMicros'],
  ['cold TLS burst on HTTP/2, time: bare / undici.request()', 'burst-http2', 'bare', ['request'], 1.25],
]

/** The targets whose clients all ran, each with its measured ratio. */
export function endToEndTargets(results) {
  return TARGETS.flatMap(([name, scenario, client, against, atMost, quantity = scenarios[scenario].cost]) => {
    const [ours, ...theirs] = [client, ...against].map((id) => results[scenario]?.[id])
    if (!ours || theirs.includes(undefined)) return []
    const { median, min, max } = ratioToBest(ours, theirs, quantity)
    return { name, atMost, measured: median, spread: `${min.toFixed(2)}–${max.toFixed(2)}` }
  })
}

export function targetTable(targets) {
  const rows = targets.map(({ name, measured, spread = '', atMost }) => [
    name,
    measured.toFixed(3),
    spread,
    atMost.toFixed(2),
    measured <= atMost ? 'met' : 'missed',
  ])
  return [['ratio', 'measured', 'spread', 'at most', 'result'], ...rows]
}
