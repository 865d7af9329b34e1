/** A pool's row in `status(client)`. `connections` counts the idle too, and on HTTP/1.1 those being opened. */
export type PoolStatus = {
  key: string
  protocol: 'http/1.1' | 'h2'
  connections: number
  running: number
  waiting: number
}

export const busiestFirst = (one: PoolStatus, other: PoolStatus): number =>
  other.waiting - one.waiting || other.running - one.running
