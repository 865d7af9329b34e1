import type { Replica } from './replica.js'

/** Latencies below this many milliseconds count as equal, since they differ by chance. */
export const NOISE = 10

/** The replicas that a call may go to. */
export interface Lists {
  readonly origins: readonly Replica[]
  readonly backups: readonly Replica[]
}

/** The best of what there is: origins, then backups, and then those that rest but named no wait. It may be empty. */
export function candidatesAmong({ origins, backups }: Lists, failed: readonly Replica[], now: number): Replica[] {
  for (const until of ['restsUntil', 'waitsUntil'] as const) {
    for (const list of [origins, backups]) {
      const found = list.filter((replica) => now >= replica[until] && !failed.includes(replica))
      if (found.length > 0) return found
    }
  }
  return []
}

/** The cheaper of two candidates that are drawn at random. `busy` are those that have a request of this call already. */
export function choose(
  candidates: readonly Replica[],
  busy: readonly Replica[],
  now: number,
  random: () => number,
): Replica | undefined {
  const free = preferring(candidates, (replica) => !busy.includes(replica))
  const drawn = preferring(free, (replica) => random() < replica.share(now))
  const at = Math.floor(random() * drawn.length)
  const one = drawn[at]
  const other = drawn[(at + 1 + Math.floor(random() * (drawn.length - 1))) % drawn.length]
  return one && other && costOf(other, one, now) < costOf(one, other, now) ? other : one
}

function preferring(replicas: readonly Replica[], isBetter: (replica: Replica) => boolean): readonly Replica[] {
  const better = replicas.filter(isBetter)
  return better.length > 0 ? better : replicas
}

/** A replica that is yet to answer is taken for a little faster than its rival: it gets a call, but not all of them. */
function costOf(replica: Replica, rival: Replica, now: number): number {
  const latency = replica.latency(now) ?? 0.9 * (rival.latency(now) ?? 0)
  return Math.max(latency, NOISE) * (replica.running + 1)
}
