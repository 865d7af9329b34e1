import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'
import { json, serve } from '../support/server.js'

// In a process of its own, where nothing else makes a promise or reads a clock. The first calls also connect, and undici
// sets a timer of its own now and then, so each figure is the least of several calls.
const SCRIPT = `
  import { createHook } from 'node:async_hooks'
  import { createClient } from 'shallot-http'
  import { auth } from 'shallot-http/auth'
  import { cache } from 'shallot-http/cache'
  import { circuitBreaker } from 'shallot-http/circuit-breaker'
  import { dedupe } from 'shallot-http/dedupe'
  import { retry } from 'shallot-http/retry'
  import { retryAfter } from 'shallot-http/retry-after'

  const none = () => ({ promises: 0, timers: 0, clockReads: 0, forks: 0 })
  let counts = none()
  function count(owner, method, name) {
    const original = owner[method]
    owner[method] = function (...args) {
      counts[name]++
      return original.apply(this, args)
    }
  }
  const client = () => createClient({ baseUrl: process.argv[1] })
  await client().use((ctx, next) => (count(Object.getPrototypeOf(ctx), 'fork', 'forks'), next())).get('/')
  count(performance, 'now', 'clockReads')
  count(Date, 'now', 'clockReads')
  const NAMES = { PROMISE: 'promises', Timeout: 'timers' }
  createHook({ init: (_, type) => type in NAMES && counts[NAMES[type]]++ }).enable()

  async function costOf(api) {
    const calls = []
    for (let at = 0; at < 12; at++) {
      await new Promise((done) => {
        // The promise that .then() makes here is not the call's.
        counts = { ...none(), promises: -1 }
        api.get('/' + at).then(() => done(calls.push({ ...counts })))
      })
    }
    return Object.fromEntries(Object.keys(counts).map((name) => [name, Math.min(...calls.map((call) => call[name]))]))
  }
  const layers = [auth({ token: 'a', refresh: () => 'b' }), cache(), dedupe(), retry(), retryAfter(), circuitBreaker()]
  const six = layers.reduce((api, layer) => api.use(layer), client())
  console.log(JSON.stringify({ bare: await costOf(client()), six: await costOf(six) }))
`

/** Lower a figure when a change saves something. Raise one only for a cost that every call is meant to pay. */
const MOST = {
  bare: { promises: 6, timers: 2, clockReads: 12, forks: 1 },
  six: { promises: 24, timers: 3, clockReads: 23, forks: 5 },
}

test('a successful GET makes no more promises, timers, clock reads or forks than it did', async () => {
  const { url } = await serve((_, response) => json(response, { ok: true }))
  const options = { cwd: new URL('../..', import.meta.url), timeout: 20_000 }
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', SCRIPT, url], options)
  for (const [client, counts] of Object.entries(JSON.parse(stdout))) {
    for (const [name, most] of Object.entries(MOST[client])) {
      expect.soft(counts[name], `${name}, ${client}`).toBeLessThanOrEqual(most)
      expect.soft(counts[name], `${name}, ${client}: the count sees none`).toBeGreaterThan(0)
    }
  }
})
