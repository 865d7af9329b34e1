// opossum ships no types, and @types/opossum needs Node's. This is the part that we use; none of it is public.

declare module 'opossum' {
  export interface Options {
    name: string
    enableSnapshots: boolean
    rotateBucketController: { on(): void; removeListener(): void; listenerCount(): number }
    state?: { closed: false; halfOpen: true }
  }

  export default class Opossum {
    constructor(action: () => unknown, options: Options)
    /** Read each time that it opens. */
    readonly options: { resetTimeout: number }
    readonly opened: boolean
    open(): void
    shutdown(): void
    on(event: 'open' | 'halfOpen', listener: () => void): void
  }
}
