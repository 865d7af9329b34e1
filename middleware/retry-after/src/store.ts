/**
 * Shares pauses between processes. Either method may return a promise. Keys are SHA-256 hashes in hex, and times are
 * durations, so the machines' clocks need not agree.
 */
export interface PauseStore {
  /** Milliseconds left of the pause under `key`. If there is none: `undefined`, `null`, or 0 or less. */
  getPause(key: string): number | null | undefined | Promise<number | null | undefined>
  /**
   * Makes the pause under `key` last at least `ms` (a whole number, 1 or more) from now. It must never shorten one, so
   * compare and write in one atomic step. The key can be forgotten when its pause ends.
   */
  extendPause(key: string, ms: number): unknown
}
