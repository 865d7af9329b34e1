import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import Opossum from 'opossum'
import { expect, test, vi } from 'vitest'
import { rig } from './rig.js'

test('each origin, or each key, has its own circuit', async () => {
  const byOrigin = rig({ consecutiveFailures: 1 })
  await byOrigin.call(500)
  expect((await byOrigin.call(200, { url: 'http://127.0.0.1/other' })).code).toBe('ERR_CIRCUIT_OPEN')
  expect((await byOrigin.call(200, { url: 'http://127.0.0.1:81/' })).status).toBe(200)

  const byPath = rig({ consecutiveFailures: 1, key: (ctx) => ctx.request.url.pathname })
  await byPath.call(500)
  expect((await byPath.call(200, { url: 'http://127.0.0.1/other' })).status).toBe(200)
})

test('beyond 1,000 origins, idle circuits are shut down and an open one stays', async () => {
  vi.useFakeTimers()
  const shutdown = vi.spyOn(Opossum.prototype, 'shutdown')
  const { call } = rig({ consecutiveFailures: 1 })
  await call(500)
  for (let port = 1001; port < 4000; port++) await call(200, { url: `http://127.0.0.1:${port}/` })
  expect(shutdown).toHaveBeenCalledTimes(2000)
  expect((await call(200)).code).toBe('ERR_CIRCUIT_OPEN')
})

test('the bound holds when every circuit is open, and dropped ones leave no timer', async () => {
  vi.useFakeTimers()
  const { call } = rig({ consecutiveFailures: 1 })
  for (let port = 1001; port < 2200; port++) await call(500, { url: `http://127.0.0.1:${port}/` })
  expect(vi.getTimerCount()).toBe(1000)
})

test('a success starts no timer and raises no opossum event', async () => {
  vi.useFakeTimers()
  const { call, repeat } = rig()
  await call(200)
  const emit = vi.spyOn(Opossum.prototype, 'emit')
  await repeat(10, 200)
  expect(emit).not.toHaveBeenCalled()
  expect(vi.getTimerCount()).toBe(0)
})

test('an open circuit keeps no process alive', async () => {
  const script = `
    import { createClient, HttpResponse } from 'shallot-http'
    import { circuitBreaker } from 'shallot-http/circuit-breaker'
    const client = createClient({ transport: async () => new HttpResponse({ status: 500 }) })
      .use(circuitBreaker({ consecutiveFailures: 1, cooldown: 3_600_000 }))
    for (const _ of [1, 2]) await client.get('http://127.0.0.1/').catch((error) => console.log(error.name))`
  const options = { cwd: fileURLToPath(new URL('../../..', import.meta.url)), timeout: 25_000 }
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], options)
  expect(stdout).toBe('ServerError\nCircuitOpenError\n')
})
