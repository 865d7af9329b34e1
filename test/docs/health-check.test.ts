import { once } from 'node:events'
import { createServer } from 'node:http'
import { createClient, status } from 'shallot-http'
import { standard } from 'shallot-http/standard'
import { expect, onTestFinished, test, vi } from 'vitest'
import { json, serve } from '../support/server.js'
import { blocksOf } from './pages.js'

test("the manual's /healthz tells of a route's circuit only while it refuses calls", async () => {
  const { url } = await serve((seen, response) => json(response, {}, seen.url === '/ok' ? 200 : 500))
  const api = createClient({ baseUrl: url, headers: { authorization: 'Bearer secret' } }).use(
    standard({ retry: false }),
  )
  const { code } = blocksOf('docs/server.md').find(({ code }) => code.includes('/healthz'))
  const start = new Function(
    'createServer, status, api, process',
    `${code.replace(/^(import|declare) .*/gm, '')}return health`,
  )
  const health = start(createServer, status, api, { env: { HEALTH_PORT: '0' } })
  const monitor = createClient()
  onTestFinished(() => Promise.all([api.close(), monitor.close(), once(health.close(), 'close')]).then(() => {}))
  await once(health, 'listening')
  const check = async () => (await monitor.get(`http://127.0.0.1:${health.address().port}/healthz`)).data

  vi.useFakeTimers({ toFake: ['performance', 'Date', 'setTimeout', 'clearTimeout'] })
  onTestFinished(() => void vi.useRealTimers())

  await api.get('/ok')
  expect(await check()).toMatchObject({ health: 'ok', transport: [{ key: url }] })
  for (let i = 0; i < 30; i++) await api.get('/users/ann').catch(() => {})
  await api.get('/ok')
  const report = await check()
  expect(report).toMatchObject({ health: 'degraded', circuitBreaker: [{ scope: 'route' }, { state: 'closed' }] })
  expect(JSON.stringify(report)).not.toMatch(/ann|secret/)

  // Nobody calls the route again, so its circuit never closes.
  await vi.advanceTimersByTimeAsync(1000)
  expect(await check()).toMatchObject({ health: 'ok', circuitBreaker: [{ state: 'half-open' }, { state: 'closed' }] })
})
