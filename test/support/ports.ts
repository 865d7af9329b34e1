// The system hands out ports from 32768 up, so one of those could go to another file's server as soon as it is closed.
import { randomInt } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:net'

/** Gives the ports of a range in turn, from a random start, and passes over those in use. */
function portsBetween(first: number, end: number) {
  let turn = randomInt(end - first)
  return async function nextFree(triesLeft = 20): Promise<string> {
    const port = first + (turn++ % (end - first))
    const server = createServer()
    try {
      await once(server.listen(port, '127.0.0.1'), 'listening')
    } catch (error) {
      if (triesLeft === 0) throw error
      return nextFree(triesLeft - 1)
    }
    await once(server.close(), 'close')
    return String(port)
  }
}

/** A port for a server that is told where to listen. The range is above 10080, the last port that fetch refuses. */
export const freePort = portsBetween(11_000, 27_000)

/** A port that stays closed, since no test's server listens in this range. */
export const closedPort = portsBetween(27_000, 32_000)
