/** The two clocks are read one after the other, so a smaller difference than this is noise. */
export const SMALLEST_JUMP = 100

let offset = 0

/** The time `ms` from now, by `performance.now()`, such that `Date.now() + ms` is what it reads as on the wall clock. */
export function deadlineIn(ms: number): number {
  const wall = Date.now()
  return wall + ms - clockOffset(wall)
}

/**
 * What to add to a `performance.now()` time to get a `Date.now()` time. It changes only when the wall clock is set, so
 * deadlines that were equal stay equal. Reading a clock is slow, so a caller that has just done so passes the reading.
 */
export function clockOffset(wall: number = Date.now(), now: number = performance.now()): number {
  const seen = wall - Math.round(now)
  if (Math.abs(seen - offset) > SMALLEST_JUMP) offset = seen
  return offset
}
