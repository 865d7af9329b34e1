// Turns what the processes and the server saw into figures, and holds those against the targets.
import { allowedRecoveryMs } from '../availability/judge.mjs'
import { overlaps, RETRY_AFTER_MS, strikes } from './plan.mjs'

const LEAST_SUCCESS = 0.999
const MOST_HEAP_GROWTH_MB = 2
const MOST_SOCKET_GROWTH = 40

export function judge({ calls, heaps, sockets, seen, faults }) {
  const recoveryAfter = ({ from, to }) => allowedRecoveryMs(to - from)
  const isHealthy = ({ tenant, route, from, to, writeId, isKeyed }) =>
    !overlaps(faults.outage, from, to, recoveryAfter(faults.outage)) &&
    !faults.routes.some((fault) => fault.target === route && overlaps(fault, from, to, recoveryAfter(fault))) &&
    !strikes(faults.tenants, tenant, from, to, RETRY_AFTER_MS) &&
    // Such a write must fail, since sending it again could double it.
    !(seen.ignoredWrites.has(writeId) && !isKeyed)
  const wasApplied = ({ writeId }) => seen.effects.has(writeId)
  const healthy = calls.filter(isHealthy)
  const failed = healthy.filter((call) => call.error && !(call.isQueued && wasApplied(call)))
  const answered = calls.filter(({ data }) => data)
  const writes = calls.filter(({ writeId }) => writeId)
  const stale = answered.filter(({ data, lastWrite }) => data.version < lastWrite?.version)
  const describeStale = ({ lastWrite, isHit, isShared, from, to }) =>
    `${isHit ? 'a hit' : isShared ? 'a joined flight' : 'a request'} after a write in ` +
    `${lastWrite.isElsewhere ? 'another' : 'the same'} process` +
    (overlaps(faults.redisPause, from, to, 1000) ? ", around Redis's pause" : '')

  return {
    calls: calls.length,
    requests: seen.requests,
    ignoredRequests: seen.ignored,
    refreshes: seen.refreshes,
    hits: answered.filter(({ isHit }) => isHit).length,
    joined: answered.filter(({ isShared }) => isShared).length,
    writes: writes.length,
    readsAfterWrites: answered.filter(({ lastWrite }) => lastWrite).length,
    healthyCalls: healthy.length,
    healthyQueued: healthy.filter(({ isQueued }) => isQueued).length,
    healthySuccess: 1 - failed.length / healthy.length,
    healthySuccessAtOnce: healthy.filter(({ error }) => !error).length / healthy.length,
    healthyFailures: countBy(failed, ({ error }) => error),
    wrongBodies: answered.filter(({ data, tenant, route }) => data.tenantId !== tenant || data.route !== route).length,
    doubledWrites: writes.filter(({ writeId }) => seen.effects.get(writeId)?.length > 1).length,
    writesAsAnother: writes.filter(({ writeId, tenant }) => seen.effects.get(writeId)?.some((as) => as !== tenant))
      .length,
    lostWrites: writes.filter((write) => (write.data || write.isQueued) && !wasApplied(write)).length,
    staleReads: stale.length,
    staleReadCauses: countBy(stale, describeStale),
    heapGrowthMb: Math.max(...heaps.map(growthOf)) / 1e6,
    // Not from the middle third, where the outage may have closed every socket.
    socketGrowth: Math.min(...sockets.slice(-sockets.length / 3)) - Math.max(...sockets.slice(0, sockets.length / 6)),
    mostSockets: Math.max(...sockets),
  }
}

/** The targets that `figures` miss, each with its figure. A figure that could not be measured is a miss. */
export function missesOf(figures) {
  const isMet = {
    healthySuccess: figures.healthySuccess >= LEAST_SUCCESS,
    heapGrowthMb: figures.heapGrowthMb <= MOST_HEAP_GROWTH_MB,
    socketGrowth: figures.socketGrowth <= MOST_SOCKET_GROWTH,
  }
  for (const name of ['wrongBodies', 'doubledWrites', 'writesAsAnother', 'lostWrites', 'staleReads']) {
    isMet[name] = figures[name] === 0
  }
  // A run in which these never happened would prove nothing.
  for (const name of ['healthyCalls', 'hits', 'joined', 'readsAfterWrites', 'refreshes', 'ignoredRequests']) {
    isMet[name] = figures[name] > 0
  }
  return Object.keys(isMet).flatMap((name) => (isMet[name] ? [] : `${name} is ${figures[name]}`))
}

/** From the middle third's lowest sample to the last third's. A burst raises the peaks, and a leak the floor. */
function growthOf(samples) {
  const third = Math.floor(samples.length / 3)
  return Math.min(...samples.slice(samples.length - third)) - Math.min(...samples.slice(third, 2 * third))
}

function countBy(items, nameOf) {
  const counts = {}
  for (const name of items.map(nameOf)) counts[name] = (counts[name] ?? 0) + 1
  return counts
}
