import { randomBytes } from 'node:crypto'
import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { createClient, UnavailableError } from 'shallot-http'
import { standard } from 'shallot-http/standard'
import { download } from 'shallot-http/streams'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import * as web from '../../src/streams/web.js'
import { failureOf, serve } from '../support/server.js'
import { transports } from '../support/transports.js'

const OLD = randomBytes(3000)
const NEW = randomBytes(700)
const V1 = { etag: '"1"' }

/** Serves `body` by ranges, and hangs up after `most` bytes of each answer. */
const cutting =
  (body, headers, most = 1000) =>
  (request, response) => {
    const from = Number(/\d+/.exec(request.headers.range ?? '0'))
    const range = from && { 'content-range': `bytes ${from}-${body.length - 1}/${body.length}` }
    response.writeHead(from ? 206 : 200, { 'content-length': body.length - from, ...range, ...headers })
    if (body.length - from <= most) response.end(body.subarray(from))
    else response.write(body.subarray(from, from + most), () => setTimeout(() => response.destroy(), 150))
  }

async function start(handler, options = {}) {
  const folder = await mkdtemp(join(tmpdir(), 'shallot-'))
  onTestFinished(() => rm(folder, { recursive: true }))
  const { url, requests } = await serve(handler)
  return { folder, file: join(folder, 'file'), requests, api: createClient({ baseUrl: url, ...options }) }
}

describe.each(transports)('on $name', ({ transport }) => {
  test.each([V1, { 'last-modified': new Date(0).toUTCString() }])(
    'a cut resumes by %o, and progress carries on',
    async (validator) => {
      const seen = []
      const onDownloadProgress = (progress) => seen.push(progress)
      const { api, file, requests } = await start(cutting(OLD, validator), {
        transport: transport(),
        onDownloadProgress,
      })
      expect(await download(api, '/', file)).toMatchObject({ bytes: 3000, response: { status: 200 } })
      expect(await readFile(file)).toEqual(OLD)
      expect(requests[1].headers['if-range']).toBe(Object.values(validator)[0])
      expect(seen).toEqual([1000, 2000, 3000].map((loaded) => ({ loaded, total: 3000 })))
    },
  )

  test.each([
    ['a 200', (_, response) => response.end(NEW)],
    ['a 416', (_, response) => response.writeHead(416).end()],
    ['another ETag', cutting(randomBytes(3000), { etag: '"2"' }, 3000)],
    ['another size', cutting(randomBytes(2500), V1, 3000)],
    ['another offset', cutting(OLD, { ...V1, 'content-range': 'bytes 999-2998/3000' }, 3000)],
    ['a coded part', cutting(OLD, { ...V1, 'content-encoding': 'gzip' }, 3000)],
  ])('%s in answer starts the file over', async (_, second) => {
    const answers = [cutting(OLD, V1), second, cutting(NEW, {})]
    const { api, file } = await start((request, response, n) => answers[n - 1](request, response), {
      transport: transport(),
    })
    await download(api, '/', file)
    expect(await readFile(file)).toEqual(NEW)
  })
})

test.each([
  [{}, {}],
  [{ etag: 'W/"1"', 'last-modified': new Date(0).toUTCString() }, {}],
  [{ 'last-modified': new Date(0).toUTCString(), date: new Date(0).toUTCString() }, {}],
  [V1, { method: 'POST' }],
  [V1, { headers: { range: 'bytes=5-' } }],
])('an answer with %o to a call with %o is not resumed', async (headers, options) => {
  const { api, file, folder, requests } = await start(cutting(OLD, headers))
  expect((await failureOf(download(api, '/', file, options))).code).toBe('ERR_NETWORK')
  expect([requests.length, await readdir(folder)]).toEqual([1, []])
})

/** As `cutting`, with no pause before the cut. */
const hasty = (body, headers, most) => (request, response) => {
  const from = Number(/\d+/.exec(request.headers.range ?? '0'))
  const range = from && { 'content-range': `bytes ${from}-${body.length - 1}/${body.length}` }
  response.writeHead(from ? 206 : 200, { 'content-length': body.length - from, ...range, ...headers })
  response.flushHeaders()
  response.socket.end(body.subarray(from, from + most))
}

test('progress is not punished, by the download or by standard()', async () => {
  const { api, file } = await start((request, response, n) =>
    n % 2 ? hasty(OLD, V1, 200)(request, response) : response.destroy(),
  )
  await download(api.use(standard({ retry: false })), '/', file)
  expect(await readFile(file)).toEqual(OLD)
}, 15_000)

test('a new version makes progress before it is as long as the old one was', async () => {
  const { api, file } = await start((request, response, n) =>
    (n === 1 ? hasty(OLD, V1, 2000) : hasty(NEW, { etag: '"2"' }, 80))(n > 2 ? request : { headers: {} }, response),
  )
  await download(api, '/', file)
  expect(await readFile(file)).toEqual(NEW)
})

test('a download waits for a circuit that its bad line has opened', async () => {
  const { api, file } = await start(hasty(OLD, V1, 2000))
  let opensAt: number
  api.use((ctx, next) => {
    if (!ctx.request.headers.has('range')) return next()
    opensAt ??= performance.now() + 4000
    const retryAfterMs = opensAt - performance.now()
    if (retryAfterMs > 0) throw new UnavailableError('the circuit is open', { retryAfterMs })
    return next()
  })
  await download(api, '/', file)
  expect(await readFile(file)).toEqual(OLD)
}, 15_000)

test("an open circuit does not hide the server's reason", async () => {
  const { api, file } = await start((request, response, n) =>
    n === 1 ? hasty(OLD, V1, 10)(request, response) : response.writeHead(503).end('Disk on fire'),
  )
  api.use(standard({ retry: false, circuitBreaker: { consecutiveFailures: 1, cooldown: 120_000 } }))
  expect((await failureOf(download(api, '/', file))).message).toContain('Disk on fire')
})

test.each([
  ['sends nothing more', 6, (request, response, n) => hasty(OLD, V1, n === 1 ? 10 : 0)(request, response)],
  ['ignores the range', 6, (_, response) => hasty(OLD, V1, 10)({ headers: {} }, response)],
  [
    'always starts over after one part',
    12,
    (request, response, n) => hasty(OLD, V1, 10)(n % 2 ? { headers: {} } : request, response),
  ],
])('a server that %s ends the download, and leaves no file', { timeout: 15_000 }, async (_, most, handler) => {
  const { api, file, folder, requests } = await start(handler)
  expect((await failureOf(download(api.use(standard()), '/', file))).code).toBe('ERR_NETWORK')
  expect(requests.length).toBeGreaterThanOrEqual(6)
  expect(requests.length).toBeLessThanOrEqual(most)
  expect(await readdir(folder)).toEqual([])
})

test("a cut resumes after the client's timeout has passed, since that covers only the wait for headers", async () => {
  vi.useFakeTimers({ toFake: ['Date'] })
  const onDownloadProgress = () => vi.setSystemTime(Date.now() + 60_000)
  const { api, file } = await start(cutting(OLD, V1), { timeout: 20_000, onDownloadProgress })
  await download(api, '/', file)
  expect(await readFile(file)).toEqual(OLD)
})

test('a compressed file resumes when it is kept as sent', async () => {
  const zipped = gzipSync(OLD)
  const { api, file } = await start(cutting(zipped, { ...V1, 'content-encoding': 'gzip' }, 2000))
  await download(api, '/', file, { decompress: false })
  expect(await readFile(file)).toEqual(zipped)
})

test('the web entry resumes too', async () => {
  vi.stubGlobal('document', { createElement: () => ({ click() {} }) })
  onTestFinished(() => void vi.unstubAllGlobals())
  const saved = vi.spyOn(URL, 'createObjectURL')
  await web.download((await start(cutting(OLD, V1))).api, '/', 'file')
  expect(Buffer.from(await saved.mock.calls[0][0].arrayBuffer())).toEqual(OLD)
})
