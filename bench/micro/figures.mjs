// A series has one figure for each round. Two are compared round by round, so that the machine's drift cancels out.

export function median(series) {
  const sorted = series.toSorted((a, b) => a - b)
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
}

export const minus = (series, base) => series.map((value, round) => value - base[round])
export const per = (series, units) => series.map((value) => value / units)
export const ratio = (series, base) => median(series.map((value, round) => value / base[round]))

export const nanoseconds = (series) => median(series).toFixed(1)
export const microseconds = (series) => (median(series) / 1000).toFixed(2)
export const times = (series, base) => ratio(series, base).toFixed(2)
