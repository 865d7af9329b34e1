import { within } from 'shallot-http/kit'

/** After this many milliseconds a store counts as hung, and every call goes on without it for a while. */
export const STORE_TIMEOUT_MS = 1000
/** A call waits for its store up to three times, and must keep time for the server. */
const SHARE_OF_TIME_LEFT = 0.25

/** What the store gives, or `undefined` once this call can spare no more time. The store's work goes on. */
export function ifInTime<Result>(work: Promise<Result>, deadline: number): Promise<Result | undefined> {
  const spare = (deadline - Date.now()) * SHARE_OF_TIME_LEFT
  return spare >= STORE_TIMEOUT_MS ? work : within(spare, work, () => undefined)
}
