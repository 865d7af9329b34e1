import { getEventListeners } from 'node:events'
import { Agent } from 'node:http'
import { Readable } from 'node:stream'
import { inspect } from 'node:util'
import axios from 'axios'
import PackageForm from 'form-data'
import { createClient, NetworkError, NotFoundError, TimeoutError, UnavailableError } from 'shallot-http'
import { auth, oauth2 } from 'shallot-http/auth'
import { axiosAdapter } from 'shallot-http/axios'
import { cache } from 'shallot-http/cache'
import { retry } from 'shallot-http/retry'
import { standard } from 'shallot-http/standard'
import { expect, onTestFinished, test, vi } from 'vitest'
import { closedUrl, failureOf, json, serve } from '../../../test/support/server.js'
import { site } from './site.js'

const over = (client, config = {}) => axios.create({ adapter: axiosAdapter(client), ...config })

test("the client's baseUrl, headers and query apply, and a false header removes one", async () => {
  const { url, requests } = await serve(site)
  const headers = { accept: 'application/vnd.a+json', 'x-a': '1', 'x-b': '2' }
  const http = over(createClient({ baseUrl: `${url}/v1`, headers, query: { key: 'k' } }))
  await http.get('/users', { params: { page: 2 }, headers: { 'X-B': false } })
  expect(requests[0]).toMatchObject({ url: '/v1/users?page=2&key=k', headers: { accept: headers.accept, 'x-a': '1' } })
  expect(requests[0].headers).not.toHaveProperty('x-b')
})

test("axios's baseURL cannot lead the client's credentials to another origin", async () => {
  const [own, other] = [await serve(site), await serve(site)]
  const client = createClient({ baseUrl: own.url }).use(auth({ token: 'secret' }))
  const http = over(client, { baseURL: other.url })
  expect((await failureOf(http.get('/a'))).message).toContain('allowOrigins')
  await http.get('/a', { shallot: { allowOrigins: [other.url] } })
  expect(other.requests.map(({ headers }) => headers.authorization)).toEqual([undefined])
})

test('an upload is replayed after a refresh, and its progress starts again', async () => {
  const { url, requests } = await serve((_, response, count) => json(response, {}, count === 1 ? 401 : 200))
  const http = over(createClient({ baseUrl: url }).use(auth({ token: 'old', refresh: () => 'new' })))
  const form = new FormData()
  const content = 'x'.repeat(500_000)
  form.set('file', new Blob([content]))
  const events = []
  await http.post('/files', form, { onUploadProgress: (event) => events.push(event) })

  expect(requests.map(({ headers, body }) => [headers.authorization, body.includes(content)])).toEqual([
    ['Bearer old', true],
    ['Bearer new', true],
  ])
  expect(events.filter(({ progress }) => progress === 1)).toHaveLength(2)
  expect(events.reduce((sum, { bytes }) => sum + bytes, 0)).toBe(requests[0].body.length + requests[1].body.length)
})

test('a stream is never replayed empty: its caller gets the 401', async () => {
  const { url, requests } = await serve(site)
  const http = over(createClient({ baseUrl: url }).use(auth({ token: 'old', refresh: () => 'new' })))
  expect((await failureOf(http.post('/status/401', Readable.from(['a'])))).response.status).toBe(401)
  expect(requests).toHaveLength(1)
})

test("`shallot` carries a layer's options, and a cached answer is read like any other", async () => {
  const { url, requests } = await serve((_, response, count) => json(response, { count }, count < 3 ? 503 : 200))
  const http = over(createClient({ baseUrl: url }).use(cache()).use(retry()))
  expect((await failureOf(http.get('/a', { shallot: { retry: false } }))).status).toBe(503)
  expect([(await http.get('/a')).data, (await http.get('/a')).data]).toEqual([{ count: 3 }, { count: 3 }])
  expect(requests).toHaveLength(3)
})

test("`timeout: 0` lifts the default limit, but not the client's own", async () => {
  const { url } = await serve(site)
  const deadline = vi.fn()
  const client = createClient().use((ctx, next) => {
    deadline(ctx.deadline)
    return next()
  })
  await over(client).get(url, { timeout: 0 })
  expect(deadline).toHaveBeenCalledWith(Infinity)
  const error = await failureOf(over(createClient({ timeout: 50 })).get(`${url}/silent`))
  expect([error.code, error.cause]).toEqual(['ECONNABORTED', expect.any(TimeoutError)])
})

test("`timeout: 0` leaves the client's `idleTimeout`", async () => {
  const { url } = await serve(site)
  const call = over(createClient({ idleTimeout: 50 })).get(`${url}/endless`, { responseType: 'arraybuffer' })
  expect((await failureOf(call)).cause.option).toBe('idleTimeout')
})

test('a download with a timeout is still retried and cached', async () => {
  const { url, requests } = await serve((_, response, count) => json(response, count, count === 1 ? 503 : 200))
  const http = over(createClient().use(cache()).use(retry()), { timeout: 9000, responseType: 'arraybuffer' })
  expect([String((await http.get(url)).data), String((await http.get(url)).data)]).toEqual(['2', '2'])
  expect(requests).toHaveLength(2)
})

test("Shallot's error is the cause, and `onError` hears only of what fails the call", async () => {
  const { url } = await serve(site)
  const onError = vi.fn()
  const http = over(createClient({ onError }))
  await http.get(`${url}/status/404`, { validateStatus: null })
  expect(onError).not.toHaveBeenCalled()
  const errors = [await failureOf(http.get(`${url}/status/404`)), await failureOf(http.get(await closedUrl()))]
  expect(errors.map(({ cause }) => cause)).toEqual([expect.any(NotFoundError), expect.any(NetworkError)])
  expect(errors.map(({ request }) => request.method)).toEqual(['GET', 'GET'])
  expect(onError).toHaveBeenCalledTimes(2)
})

test('a status keeps its response after a shared flight, a redirect or a refused refresh', async () => {
  const { url } = await serve(({ url }, response) =>
    url === '/moved'
      ? response.writeHead(302, { location: '/404' }).end()
      : json(response, 'why', Number(url.slice(1))),
  )
  const refresh = () => null
  const http = over(createClient({ baseUrl: url }).use(standard({ auth: { token: 'old', refresh } })))
  const errors = await Promise.all(['/404', '404', '/moved', '/401'].map((path) => failureOf(http.get(path))))
  expect(errors.map(({ response }) => response?.status)).toEqual([404, 404, 404, 401])
})

test.each([
  ['FormData', new FormData()],
  ['form-data', new PackageForm()],
])('a %s form past `maxBodyLength` is not sent', async (_, form) => {
  const { url, requests } = await serve(site)
  form.append('a', 'x'.repeat(1000))
  const { message } = await failureOf(over(createClient()).post(url, form, { maxBodyLength: 999 }))
  expect([message, requests]).toEqual(['Request body larger than maxBodyLength limit', []])
})

test("a layer's error keeps its code", async () => {
  const client = createClient().use(() => Promise.reject(new UnavailableError('down')))
  expect(await failureOf(over(client).get(await closedUrl()))).toMatchObject({
    isAxiosError: true,
    code: 'ERR_UNAVAILABLE',
  })
})

test("a token endpoint's answer does not pass for the call's own", async () => {
  const { url } = await serve(site)
  const source = oauth2({ tokenUrl: `${url}/status/400`, clientId: 'a', clientSecret: 'b' })
  const http = over(createClient({ baseUrl: url }).use(auth(source)), { validateStatus: null })
  expect((await failureOf(http.get('/a'))).response).toBeUndefined()
})

test.each(['/status/500', '/reset'])("the error of %s shows none of the client's secrets", async (path) => {
  const { url } = await serve(site)
  const client = createClient({ baseUrl: url, query: { key: 'hush' }, headers: { 'x-key': 'hush' } })
  const error = await failureOf(over(client.use(auth({ token: 'hush' }))).get(path))
  expect(inspect(error, { depth: 20 }) + JSON.stringify(error) + inspect(error.cause)).not.toContain('hush')
})

test('a call lets go of its signal and token, and a destroyed stream of its connection', async () => {
  const { url, sockets } = await serve(site)
  const { signal } = new AbortController()
  const http = over(createClient({ baseUrl: url }), { signal, cancelToken: axios.CancelToken.source().token })
  const { data } = await http.get('/endless', { responseType: 'stream' })
  const [socket] = sockets
  data.destroy()
  await http.get('/a')
  await expect.poll(() => [socket.destroyed, getEventListeners(signal, 'abort')]).toEqual([true, []])
})

test.each([
  ['httpAgent', { httpAgent: new Agent() }],
  ['httpsAgent', { httpsAgent: new Agent() }],
  ['proxy', { proxy: { host: '127.0.0.1', port: 1 } }],
  ['socketPath', { socketPath: 'none.sock' }],
  ['lookup', { lookup() {} }],
  ['family', { family: 4 }],
  ['httpVersion', { httpVersion: 2 }],
  ['http2Options', { http2Options: {} }],
  ['transport', { transport: {} }],
  ['insecureHTTPParser', { insecureHTTPParser: true }],
  ['maxRate', { maxRate: 1 }],
  ['beforeRedirect', { beforeRedirect() {} }],
  ['env.fetch', { env: { fetch } }],
  ["responseType: 'formdata'", { responseType: 'formdata' }],
  ['data', { data: { a: 1 } }],
  ['shallot.schema', { shallot: { schema: {} } }],
])('refuses %s by name, and sends nothing', async (name, config) => {
  const { url, requests } = await serve(site)
  const error = await failureOf(over(createClient()).get(url, config))
  expect([error.code, error.message, requests]).toEqual(['ERR_BAD_OPTION', expect.stringContaining(`\`${name}\``), []])
})

test('`proxy: false` is refused only where the environment names a proxy', async () => {
  const { url } = await serve(site)
  const http = over(createClient(), { proxy: false })
  onTestFinished(() => void vi.unstubAllEnvs())
  for (const name of Object.keys(process.env)) if (/_proxy$/i.test(name)) vi.stubEnv(name, '')
  expect((await http.get(url)).status).toBe(200)
  vi.stubEnv('HTTPS_PROXY', url)
  expect((await failureOf(http.get(url))).message).toContain('`proxy: false`')
})
