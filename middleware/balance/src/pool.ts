import type { StatusRow } from 'shallot-http'
import { type Lists, NOISE } from './choose.js'
import type { ReplicaList } from './list.js'
import type { Replica } from './replica.js'

// The budget, in moves: it starts full, and ten calls earn one.
const MOST_SAVED = 10
const PER_CALL = 0.1
/** A failure counts as this many good answers in one, so that it is slow beside them however long they take. */
const FAILURE_WEIGHT = 10
const STATES = ['resting', 'recovering', 'ready']

/** What the calls through one `balance()` share. */
export class Pool implements Lists {
  /** How long the latest good answer took, in milliseconds. */
  answerMs = 0
  #saved = MOST_SAVED

  constructor(
    readonly originList: ReplicaList,
    readonly backupList: ReplicaList,
  ) {}

  get origins(): readonly Replica[] {
    return this.originList.replicas
  }

  get backups(): readonly Replica[] {
    return this.backupList.replicas
  }

  /** The least time that a failure counts as. */
  get failureMs(): number {
    return FAILURE_WEIGHT * Math.max(this.answerMs, NOISE)
  }

  earn(): void {
    this.#saved = Math.min(this.#saved + PER_CALL, MOST_SAVED)
  }

  /** A move to a replica that is well is free, so losing one replica fails no call, however many it had. */
  payForMove(to: Replica): boolean {
    if (to.failures === 0) return true
    if (this.#saved < 1) return false
    this.#saved--
    return true
  }

  status(now: number): StatusRow[] {
    const rows = [...this.origins, ...this.backups].map((replica, at) => {
      const share = replica.share(now)
      return {
        key: replica.origin,
        state: share === 0 ? 'resting' : share < 1 ? 'recovering' : 'ready',
        backup: at >= this.origins.length,
        running: replica.running,
        latencyMs: Math.round(replica.latency(now) ?? 0),
        retryAfterMs: Math.ceil(Math.max(0, replica.restsUntil - now)),
      }
    })
    return rows.sort((a, b) => STATES.indexOf(a.state) - STATES.indexOf(b.state))
  }
}
