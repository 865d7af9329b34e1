import Opossum, { type Bucket } from 'opossum'
import type { Settings } from './options.js'

/** How many slices the window is cut into. */
export const SLICES = 10

// opossum opens above its threshold, and so never at 100%. We open on reaching it.
const JUST_UNDER = 1 - 1e-12

/** opossum, set up to be told of outcomes instead of running calls, with no interval and no latency figures. */
export class Breaker extends Opossum {
  /** Drops the window's oldest slice, and starts a new one. */
  readonly rotate: () => void

  constructor({ failureRate, minimumCalls, cooldown }: Settings, state: 'closed' | 'half-open') {
    let rotate = ignore
    super(fail, {
      name: 'shallot-http',
      timeout: false,
      resetTimeout: cooldown,
      errorThresholdPercentage: failureRate * 100 * JUST_UNDER,
      // opossum reads Infinity as 0.
      volumeThreshold: Math.min(minimumCalls, Number.MAX_SAFE_INTEGER),
      rollingCountBuckets: SLICES,
      rollingPercentilesEnabled: false,
      enableSnapshots: false,
      rotateBucketController: {
        on(_event, listener) {
          rotate = listener
        },
        removeListener: ignore,
        listenerCount: () => 0,
      },
      state: state === 'half-open' ? { closed: false, halfOpen: true } : undefined,
    })
    this.rotate = rotate
  }

  /** Counts a failure, on which opossum weighs the rate and may open. `inFlight` join its total for that moment. */
  countFailure(inFlight: number): void {
    const bucket = this.newestBucket
    bucket.fires += inFlight
    this.fire().catch(ignore)
    bucket.fires -= inFlight
  }

  get newestBucket(): Bucket {
    return this.status.window[0]
  }
}

/** Throwing, unlike rejecting, makes opossum decide before `fire` returns. */
function fail(): never {
  throw 'failure'
}

function ignore(): void {}
