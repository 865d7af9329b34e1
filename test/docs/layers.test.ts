// The layers of docs/writing-middleware.md, taken from the page.
import { createHmac } from 'node:crypto'
import { transformSync } from 'esbuild'
import * as core from 'shallot-http'
import * as kit from 'shallot-http/kit'
import { standard } from 'shallot-http/standard'
import { checkMiddleware, mockTransport } from 'shallot-http/testing'
import { describe, expect, test, vi } from 'vitest'
import { failureOf, json, serve } from '../support/server.js'
import { blocksOf } from './pages.js'

const { createClient, TimeoutError, UnavailableError } = core
const MODULES = { 'shallot-http': core, 'shallot-http/kit': kit, 'node:crypto': { createHmac } }

function fromPage(name) {
  const { code } = blocksOf('docs/writing-middleware.md').find(({ code }) => code.includes(`export function ${name}(`))
  const body = transformSync(code, { loader: 'ts' })
    .code.replace(/^import (\{.*\}) from (.*);/gm, 'const $1 = modules[$2]')
    .replace('export function', 'return function')
  return new Function('modules', body)(MODULES)
}
const [failover, sign, fallbackAfter] = ['failover', 'sign', 'fallbackAfter'].map(fromPage)
const [HOME, BACKUP] = ['https://api.example.test', 'https://backup.example.test']

test.each([
  ['failover', () => failover(HOME, BACKUP)],
  ['sign', () => sign(HOME, 'secret')],
  ['fallbackAfter', () => fallbackAfter(1000, '[]')],
])('%s keeps the rules, and is warned of nothing', async (_, factory) => {
  const warn = vi.spyOn(console, 'warn')
  await checkMiddleware(factory)
  expect(warn).not.toHaveBeenCalled()
})

describe('failover', () => {
  function connect(reply, ...layers) {
    const transport = mockTransport({ '*': ({ url }) => (url.origin === HOME ? reply : { status: 201 }) })
    const api = createClient({ baseUrl: HOME, transport, throwHttpErrors: false })
    for (const layer of layers) api.use(layer)
    return { api, urls: () => transport.calls.map(({ url }) => url.href) }
  }

  test.each([
    ['GET', { status: 503 }, true],
    ['GET', { fault: 'reset' }, true],
    ['GET', { status: 404 }, false],
    ['POST', { fault: 'refused' }, true],
    ['POST', { status: 500 }, false],
    ['POST', { fault: 'reset' }, false],
  ])('a %s that meets %j goes to the backup: %s', async (method, reply, moves) => {
    const { api, urls } = connect(reply, standard({ retry: false }), failover(HOME, BACKUP))
    await api.request('/a?b=1', { method }).catch(() => {})
    expect(urls()).toEqual([`${HOME}/a?b=1`, ...(moves ? [`${BACKUP}/a?b=1`] : [])])
  })

  test('before standard(), calls that shared a failed request all go to the backup', async () => {
    const { api } = connect({ status: 500, delay: 5 }, failover(HOME, BACKUP), standard({ retry: false }))
    expect(await Promise.all([1, 2, 3].map(async () => (await api.get('/a')).status))).toEqual([201, 201, 201])
  })

  test('a POST goes to the backup while a layer further in refuses the first origin', async () => {
    const breaker = (ctx, next) => (ctx.request.origin === HOME ? Promise.reject(new UnavailableError('down')) : next())
    const { api, urls } = connect({}, failover(HOME, BACKUP), breaker)
    expect((await api.post('/a', {})).status).toBe(201)
    expect(urls()).toEqual([`${BACKUP}/a`])
  })
})

test('sign covers each hop as it arrives, and none to another origin', async () => {
  const other = await serve((_, response) => json(response, {}))
  const home = await serve(({ url }, response) =>
    response.writeHead(307, { location: url === '/a' ? '/b' : other.url }).end(),
  )
  await createClient({ baseUrl: home.url }).use(standard()).use(sign(home.url, 'secret')).post('/a', { name: 'é' })
  const signatureOf = (path) =>
    createHmac('sha256', 'secret').update(`POST ${home.url}${path}\n{"name":"é"}`).digest('hex')
  expect(home.requests.map(({ headers }) => headers['x-signature'])).toEqual(['/a', '/b'].map(signatureOf))
  expect(other.requests.map(({ headers }) => headers['x-signature'])).toEqual([undefined])
})

describe('fallbackAfter, after standard()', () => {
  function connect(ms) {
    vi.useFakeTimers()
    const transport = mockTransport({ '*': { body: 'real', delay: 1000 } })
    const api = createClient({ baseUrl: HOME, transport }).use(standard()).use(fallbackAfter(ms, 'spare'))
    return { api, calls: transport.calls }
  }

  test('answers a slow read after 200 ms', async () => {
    const answer = connect(200).api.get('/')
    await vi.advanceTimersByTimeAsync(200)
    expect((await answer).text()).toBe('spare')
  })

  test("a caller who joins does not fail with the first caller's timeout", async () => {
    const { api, calls } = connect(5000)
    const hasty = failureOf(api.get('/', { timeout: 300 }))
    await vi.advanceTimersByTimeAsync(100)
    const patient = api.get('/', { timeout: 10_000 })
    await vi.advanceTimersByTimeAsync(1000)
    expect(await hasty).toBeInstanceOf(TimeoutError)
    expect((await patient).text()).toBe('real')
    expect(calls).toHaveLength(1)
  })
})
