export const LATE_MS = 250
export const LONGEST_RECOVERY_MS = 60_000
const WINDOW_MS = 2000
/** Of an even share: by chance alone, a replica falls short of a whole one in half of the windows. */
const ENOUGH = 0.8

/** How long after `to` a replica had its share again, to the end of the first window that shows it. */
function recoveryOf(calls, { index, to }, replicaCount) {
  const last = calls.at(-1)?.from ?? 0
  for (let end = to + WINDOW_MS; end <= last; end += WINDOW_MS) {
    const within = calls.filter(({ from }) => from >= end - WINDOW_MS && from < end)
    const answered = within.filter((call) => call.index === index)
    if (answered.length > (ENOUGH * within.length) / replicaCount) return end - to
  }
  return Infinity
}

/** The first `counted` calls are those of the faults. The rest only show the recovery. */
export function figuresOf(calls, { counted, outages, replicaCount }) {
  const during = calls.slice(0, counted)
  return {
    calls: during.length,
    failed: during.filter(({ index }) => index === undefined).length,
    late: during.filter(({ ms }) => ms > LATE_MS).length,
    recoveryMs: Math.max(...outages.map((outage) => recoveryOf(calls, outage, replicaCount))),
  }
}

export function missesOf({ failed, late, recoveryMs }, haproxy) {
  return [
    failed > 0 && `${failed} calls failed`,
    late > haproxy.late / 2 && `${late} calls were late, which is over half of HAProxy's ${haproxy.late}`,
    recoveryMs > LONGEST_RECOVERY_MS && 'a replica did not have its share back within a minute',
  ].filter(Boolean)
}
