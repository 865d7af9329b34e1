import { createClient, HttpResponse, TimeoutError } from 'shallot-http'
import { CircuitOpenError, circuitBreaker } from 'shallot-http/circuit-breaker'
import { limit } from 'shallot-http/limit'
import { describe, expect, test, vi } from 'vitest'
import { failureOf, serve } from '../support/server.js'
import { transports } from '../support/transports.js'
import { RECOMMENDED, stack, times } from './orders.js'
import { blockFor, holdInProcess, holdInWorker } from './pauses.js'

const FOR_EVER = 1e9
const CALLS = 20
const LIMIT = 1000
const PAUSE = 1200

/** A client with a breaker, in fake time. Its server takes as many milliseconds as the path says. */
function inFakeTime(options) {
  vi.useFakeTimers()
  const states = []
  async function transport(ctx) {
    await ctx.sleep(Number(ctx.request.url.pathname.slice(1)))
    return new HttpResponse({ status: 200 })
  }
  const api = createClient({ baseUrl: 'http://api.test', transport, ...options }).use(
    circuitBreaker({ cooldown: 30_000, onStateChange: ({ to }) => states.push(to) }),
  )
  return { api, states }
}

/** Starts `count` calls `gap` ms apart in fake time, lets them end, and gives each one's status or error. */
async function paced(count, gap, call) {
  const outcomes = times(count, (n) =>
    new Promise((start) => setTimeout(start, n * gap))
      .then(() => call(n))
      .then(
        ({ status }) => status,
        (error) => error,
      ),
  )
  await vi.advanceTimersByTimeAsync(count * gap + 2 * LIMIT)
  return outcomes
}

describe('behind limit()', () => {
  test('calls that spend their time in our queue do not open the circuit', async () => {
    const { api, states } = inFakeTime({ timeout: LIMIT })
    api.use(limit({ concurrency: 4 }))
    const outcomes = await paced(1200, 1000 / 60, () => api.get('/100'))
    expect(states).toEqual([])
    expect(outcomes).toContain(200)
    expect(outcomes.some((outcome) => outcome instanceof TimeoutError)).toBe(true)
  }, 120_000)

  test.each([
    { name: 'with no queue', gap: 300, options: { timeout: LIMIT } },
    { name: 'with a queue', gap: 1000 / 60, options: { timeout: LIMIT, attemptTimeout: 200 } },
  ])('a server that hangs opens the circuit, $name', async ({ gap, options }) => {
    const { api, states } = inFakeTime(options)
    api.use(limit({ concurrency: 4 }))
    await paced(60, gap, () => api.get(`/${FOR_EVER}`))
    expect(states).toEqual(['open'])
  })
})

describe.each(['timeout', 'attemptTimeout'])('ten calls that start together and run out of %s', (option) => {
  const burst = (api) => times(10, () => failureOf(api.get(`/${FOR_EVER}`)))

  test('do not open the circuit if 100 later calls have succeeded', async () => {
    const { api, states } = inFakeTime({ [option]: LIMIT })
    const errors = burst(api)
    expect(await paced(100, 5, () => api.get('/10'))).toEqual(Array(100).fill(200))
    for (const error of await errors) expect(error).toBeInstanceOf(TimeoutError)
    expect(states).toEqual([])
  })

  test('open the circuit if the 100 successes came before them', async () => {
    const { api, states } = inFakeTime({ [option]: LIMIT })
    await paced(100, 5, () => api.get('/10'))
    await Promise.all([burst(api), vi.advanceTimersByTimeAsync(2 * LIMIT)])
    expect(states).toEqual(['open'])
  })
})

describe.each(transports)('over $name', ({ transport }) => {
  function six(baseUrl, options) {
    const states = []
    const circuitBreaker = { cooldown: 30_000, onStateChange: ({ to }) => states.push(to) }
    return { api: stack(RECOMMENDED, { baseUrl, transport: transport(), ...options }, { circuitBreaker }), states }
  }

  describe.each([
    { where: 'on another thread', hold: holdInWorker },
    { where: 'on our own event loop', hold: holdInProcess },
  ])('with the server $where', ({ hold }) => {
    test.each(['timeout', 'attemptTimeout', 'idleTimeout'])(
      'answers that have arrived are read before %s fails them after a pause',
      async (option) => {
        const midBody = option === 'idleTimeout'
        const reading = new Set()
        let arrivals = 0
        const { url, release } = await hold({ midBody }, () => arrivals++)
        const { api, states } = six(url, { [option]: LIMIT })
        const outcomes = times(CALLS, (n) =>
          api.get(`/${n}`, midBody ? { onDownloadProgress: () => reading.add(n) } : {}).then(
            ({ data }) => (data.arrival <= CALLS ? 'answered' : 'sent again'),
            (error) => error.name,
          ),
        )
        await vi.waitUntil(() => (midBody ? reading.size : arrivals) >= CALLS, { interval: 5, timeout: 10_000 })
        // From the check phase, so that the loop comes to its timers before it next reads a socket.
        await new Promise(setImmediate)
        release()
        blockFor(PAUSE)
        expect({ outcomes: await outcomes, states }).toEqual({ outcomes: Array(CALLS).fill('answered'), states: [] })
      },
    )
  })

  test.each(['timeout', 'attemptTimeout'])(
    'a pause that uses up %s before the requests have left does not open the circuit',
    async (option) => {
      const { url } = await serve((_, response) => setTimeout(() => response.end(), 30))
      const { api, states } = six(url, { [option]: LIMIT })
      const settled = times(CALLS, (n) => api.get(`/${n}`).catch(() => {}))
      await new Promise(setImmediate)
      blockFor(PAUSE)
      await settled
      expect(states).toEqual([])
      expect((await api.get('/later')).status).toBe(200)
    },
  )

  test.each(['timeout', 'attemptTimeout', 'idleTimeout'])(
    'a server that hangs past %s opens the circuit',
    async (option) => {
      const { url } = await serve((_, response) => option === 'idleTimeout' && response.write('{'))
      const { api, states } = six(url, { [option]: 300 })
      // A busy machine may pause us, which rightly excuses a round.
      for (let round = 0; round < 5 && states.length === 0; round++) {
        await times(CALLS, (n) => failureOf(api.get(`/${n}`)))
      }
      expect(states).toEqual(['open'])
      expect(await failureOf(api.get('/later'))).toBeInstanceOf(CircuitOpenError)
    },
  )

  test('a pause does not keep a call to a server that hangs waiting', async () => {
    const { url, requests } = await serve(() => {})
    const failure = failureOf(six(url, { timeout: LIMIT }).api.get('/hangs'))
    await vi.waitUntil(() => requests.length > 0, { interval: 5, timeout: 10_000 })
    blockFor(PAUSE)
    const resumedAt = performance.now()
    expect(await failure).toBeInstanceOf(TimeoutError)
    expect(performance.now() - resumedAt).toBeLessThan(2 * LIMIT)
  })
})

test.each(['timeout', 'attemptTimeout'])(
  'calls whose %s went in a pause do not open the circuit, even just after a real failure',
  async (option) => {
    const transport = (ctx) =>
      ctx.request.url.pathname === '/bad' ? new HttpResponse({ status: 502 }) : ctx.sleep(FOR_EVER)
    const onStateChange = vi.fn()
    const api = createClient({ baseUrl: 'http://api.test', transport }).use(circuitBreaker({ onStateChange }))
    await failureOf(api.get('/bad'))
    const errors = times(CALLS, (n) => failureOf(api.get(`/${n}`, { [option]: 200 })))
    blockFor(PAUSE)
    for (const error of await errors) expect(error).toBeInstanceOf(TimeoutError)
    expect(onStateChange).not.toHaveBeenCalled()
  },
)
