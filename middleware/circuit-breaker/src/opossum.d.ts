// opossum ships no types, and @types/opossum needs Node's. This is the part that we use; none of it is public.

declare module 'opossum' {
  export interface Bucket {
    fires: number
  }

  export interface RotateController {
    on(event: 'rotate', listener: () => void): void
    removeListener(event: 'rotate', listener: () => void): void
    listenerCount(event: 'rotate'): number
  }

  export interface Options {
    name: string
    timeout: false
    resetTimeout: number
    errorThresholdPercentage: number
    volumeThreshold: number
    rollingCountBuckets: number
    rollingPercentilesEnabled: boolean
    enableSnapshots: boolean
    rotateBucketController: RotateController
    state?: { closed: false; halfOpen: true }
  }

  export default class Opossum {
    constructor(action: () => unknown, options: Options)
    readonly closed: boolean
    readonly opened: boolean
    readonly halfOpen: boolean
    /** The newest bucket is first. */
    readonly status: { readonly window: [Bucket, ...Bucket[]] }
    fire(): Promise<unknown>
    open(): void
    close(): void
    shutdown(): void
    on(event: 'open' | 'halfOpen' | 'close', listener: () => void): void
  }
}
