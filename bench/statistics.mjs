export function median(values) {
  const sorted = values.toSorted((a, b) => a - b)
  const middle = (sorted.length - 1) / 2
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2
}

/** The median of one figure over a client's turns. */
export function medianOf({ turns }, figure) {
  return median(turns.map((turn) => turn[figure]))
}

/** One client's CPU as a multiple of another's. Taken within each round, which cancels drift between rounds. */
export function cpuRatio(client, baseline) {
  return median(client.turns.map((turn, round) => turn.cpuMicros / baseline.turns[round].cpuMicros))
}
