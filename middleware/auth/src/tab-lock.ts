import { startTimer } from 'shallot-http/kit'

/**
 * Runs `task` while no other tab runs one under `name`, or calls `onLate` if its turn has not come within `ms`. Where
 * there are no Web Locks, as when a page is rendered on a server, it runs at once.
 */
export async function inTurn<Result>(
  name: string,
  ms: number,
  task: () => Promise<Result>,
  onLate: () => never,
): Promise<Result> {
  const locks = globalThis.navigator?.locks
  if (!locks) return task()
  const waiting = new AbortController()
  const stopTimer = startTimer(ms, () => waiting.abort(), { unref: true })
  try {
    return await locks.request(name, { signal: waiting.signal }, () => {
      stopTimer()
      return task()
    })
  } catch (error) {
    if (waiting.signal.aborted) onLate()
    throw error
  } finally {
    stopTimer()
  }
}
