import { createReadStream } from 'node:fs'
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import axios, { AxiosError, type AxiosInstance, CanceledError } from 'axios'
import PackageForm from 'form-data'
import { createClient } from 'shallot-http'
import { axiosAdapter } from 'shallot-http/axios'
import { expect, test } from 'vitest'
import { closedUrl, failureOf, serve } from '../../../test/support/server.js'
import { site } from './site.js'

type Scene = (http: AxiosInstance, urls: { url: string; closed: string }) => Promise<unknown>

const omit = (object, names) => Object.fromEntries(Object.entries(object).filter(([name]) => !names.includes(name)))
const abortedIn = (ms) => AbortSignal.timeout(ms)
const tokenIn = (ms) => new axios.CancelToken((cancel) => setTimeout(cancel, ms, 'changed my mind'))
const file = () => createReadStream(new URL('../LICENSE', import.meta.url))

function filled(form, value, name?) {
  form.append('title', 'é')
  form.append('file', value, name)
  return form
}

async function seenBy(response) {
  if (!response) return undefined
  const { status, statusText, headers, data, request } = response
  return {
    status,
    statusText,
    headers: omit(headers, ['date', 'connection', 'keep-alive']),
    data: data instanceof Readable ? { streamed: await text(data) } : data,
    // axios leaves a password in it.
    url: request.res.responseUrl?.replace(/\/\/.*@/, '//'),
  }
}

/** What the program and the server can tell of a call. */
async function outcomeOf(call: Promise<unknown>, requests) {
  const outcome = await call.then(seenBy, async (error) => ({
    kind: [
      axios.isAxiosError(error),
      error instanceof AxiosError,
      axios.isCancel(error),
      error instanceof CanceledError,
    ],
    code: error.code,
    message: error.message,
    // Where a body was cut, axios has the response's head to show.
    response: error.status >= 300 ? { ...(await seenBy(error.response)), url: undefined } : undefined,
  }))
  const sent = requests.splice(0).map(({ method, url, headers, body }) => {
    const boundary = /boundary=(.*)/.exec(headers['content-type'])?.[1]
    const own = ['user-agent', 'accept-encoding', 'connection', ...(boundary ? ['content-length'] : [])]
    const all = JSON.stringify({ method, url, headers: omit(headers, own), body: body.toString('latin1') })
    return JSON.parse(boundary ? all.replaceAll(boundary, 'BOUNDARY') : all)
  })
  return { outcome, sent }
}

const SCENES: Record<string, Scene> = {
  'JSON in and out': (http) => http.post('/a', { name: 'é' }),
  'nested params': (http) =>
    http.get('/a?x=1#top', { params: { a: [1, 2], b: { c: 'd e' }, at: new Date(0), n: null } }),
  'a paramsSerializer': (http) => http.get('/a', { params: { a: 1 }, paramsSerializer: () => 'own=1' }),
  'params without indexes': (http) => http.get('a', { params: { a: [1, 2] }, paramsSerializer: { indexes: null } }),
  'a path that looks like a template': (http) => http.get('/a/:id/{b}'),
  'no url': (http) => http.request({}),
  'allowAbsoluteUrls: false': (http, { closed }) => http.get(closed, { allowAbsoluteUrls: false }),
  auth: (http) => http.get('/a', { auth: { username: 'é', password: 'p:w' }, headers: { Authorization: 'lost' } }),
  'credentials in the URL': (http, { url }) => http.get(url.replace('//', '//me:p%40ss@')),
  'false and null headers': (http) =>
    http.post('/a', 'text', { headers: { Accept: false, 'Content-Type': false, 'X-A': null, 'X-B': 0, 'X-C': true } }),
  'a string': (http) => http.put('/a', 'a=1'),
  'no body': (http) => http.post('/a'),
  URLSearchParams: (http) => http.post('/a', new URLSearchParams({ a: 'b c' })),
  'a Buffer': (http) => http.post('/a', Buffer.from([0, 255])),
  'a typed array': (http) => http.post('/a', new Uint8Array([0, 255])),
  'a Blob': (http) => http.post('/a', new Blob(['a'], { type: 'image/png' })),
  'a stream': (http) => http.post('/a', file()),
  FormData: (http) => http.post('/a', filled(new FormData(), new Blob(['a'], { type: 'image/png' }), 'a.png')),
  'form-data': (http) => http.post('/a', filled(new PackageForm(), Buffer.from('a'), 'a.png')),
  'form-data with a file': (http) => http.post('/a', filled(new PackageForm(), file()), { maxBodyLength: 9999 }),
  postForm: (http) => http.postForm('/a', { a: [1, 2], file: file() }),
  'a DELETE with a body': (http) => http.delete('/a', { data: { id: 1 } }),
  HEAD: (http) => http.head('/large'),
  'malformed JSON': (http) => http.get('/broken'),
  'malformed JSON, strictly': (http) =>
    http.get('/broken', { responseType: 'json', transitional: { silentJSONParsing: false } }),
  responseEncoding: (http) => http.get('/text', { responseEncoding: 'latin1' }),
  gzip: (http) => http.get('/gzip'),
  'decompress: false': (http) => http.get('/gzip', { decompress: false, responseType: 'arraybuffer' }),
  'one cookie': (http) => http.get('/cookies/1'),
  'two cookies': (http) => http.get('/cookies/2'),
  'an accepted 404': (http) => http.get('/status/404', { validateStatus: (status) => status < 500 }),
  'validateStatus: null': (http) => http.get('/status/500', { validateStatus: null }),
  'a refused 302': (http) => http.get('/redirect/302', { maxRedirects: 0 }),
  'a 302 after a POST': (http) => http.post('/redirect/302', { a: 1 }),
  'a 307 after a POST': (http) => http.post('/redirect/307', { a: 1 }),
  'too many redirects': (http) => http.get('/loop', { maxRedirects: 2 }),
  'a refused connection': (http, { closed }) => http.get(closed),
  'a reset': (http) => http.get('/reset'),
  'a cut body': (http) => http.get('/cut'),
  timeout: (http) => http.get('/silent', { timeout: 300 }),
  'a download that outlasts its timeout': (http) => http.get('/slow', { timeout: 800, responseType: 'arraybuffer' }),
  'text with progress that outlasts its timeout': (http) =>
    http.get('/slow', { timeout: 800, onDownloadProgress() {} }),
  'a download that never starts': (http) => http.get('/silent', { timeout: 300, responseType: 'arraybuffer' }),
  'a download that is cancelled': (http) =>
    http.get('/endless', { timeout: 9000, responseType: 'arraybuffer', cancelToken: tokenIn(300) }),
  'a download past maxContentLength': (http) =>
    http.get('/endless', { timeout: 9000, responseType: 'arraybuffer', maxContentLength: 2 }),
  'a clarified timeout': (http) =>
    http.get('/silent', { timeout: 300, timeoutErrorMessage: 'slow', transitional: { clarifyTimeoutError: true } }),
  'a signal': (http) => http.get('/silent', { signal: abortedIn(300) }),
  'a CancelToken': (http) => http.get('/silent', { cancelToken: tokenIn(300) }),
  'a signal beside a CancelToken': (http) =>
    http.get('/silent', { signal: abortedIn(300), cancelToken: axios.CancelToken.source().token }),
  'a stream that is cancelled': async (http) =>
    text((await http.get('/endless', { responseType: 'stream', cancelToken: tokenIn(500) })).data),
  maxContentLength: (http) => http.get('/large', { maxContentLength: 10 }),
  maxBodyLength: (http) => http.post('/a', 'éé', { maxBodyLength: 3 }),
  'maxBodyLength of a stream': (http) => http.post('/a', file(), { maxBodyLength: 3 }),
  'a stream within maxBodyLength': (http) => http.post('/a', file(), { maxBodyLength: 9999 }),
  'interceptors that send again': (http) => {
    http.interceptors.request.use((config) => ({ ...config, params: { seen: true } }))
    http.interceptors.response.use(null, ({ config }) => http({ ...config, url: '/again' }))
    return http.post('/status/401', { a: 1 })
  },
}
for (const status of [204, 304, 404, 500]) SCENES[`a ${status}`] = (http) => http.get(`/status/${status}`)
for (const responseType of ['json', 'text', 'arraybuffer', 'blob', 'document', 'stream'] as const) {
  for (const path of ['/text', '/a', '/status/422']) {
    SCENES[`${path} as ${responseType}`] = (http) => http.get(path, { responseType })
  }
}

for (const path of ['/text', '/gzip', '/cut', '/status/204', '/status/422']) {
  SCENES[`${path} as a download with a timeout`] = (http) =>
    http.get(path, { timeout: 9000, responseType: 'arraybuffer' })
}

test.each(Object.keys(SCENES))("does as axios's own adapter does with %s", async (name) => {
  const { url, requests } = await serve(site)
  const urls = { url, closed: await closedUrl() }
  const through = (adapter) => outcomeOf(SCENES[name](axios.create({ baseURL: url, adapter }), urls), requests)
  const expected = await through('http')
  expect(await through(axiosAdapter(createClient()))).toEqual(expected)
})

test.each(['arraybuffer', 'stream'] as const)('a stalled %s fails, as with axios', async (responseType) => {
  const { url } = await serve(site)
  const through = (adapter) =>
    failureOf(axios.get(`${url}/endless`, { adapter, responseType, timeout: 300 }).then(seenBy))
  // Before 1.23, axios calls this a cut connection.
  expect((await through('http')).message).toMatch(/aborted|timeout of 300ms/)
  expect(await through(axiosAdapter(createClient()))).toMatchObject({
    code: 'ECONNABORTED',
    message: 'timeout of 300ms exceeded',
  })
})

test.each([{}, null])('a GET whose `data` is %j is answered, as with axios', async (data) => {
  const { url, requests } = await serve(site)
  const headers = { 'Content-Type': 'application/json' }
  const through = (adapter) => axios.get(url, { adapter, data, headers }).then(seenBy)
  expect(await through(axiosAdapter(createClient()))).toEqual(await through('http'))
  expect(requests.map(({ headers }) => headers['content-type'])).toEqual(['application/json', 'application/json'])
})

test("the last progress event each way is axios's own", async () => {
  const { url } = await serve(site)
  async function through(adapter) {
    const last = {}
    const note = ({ loaded, total, progress, lengthComputable, upload, download }) => {
      last[upload ? 'up' : 'down'] = { loaded, total, progress, lengthComputable, upload, download }
    }
    await axios.post(`${url}/large`, Buffer.alloc(500_000), {
      adapter,
      onUploadProgress: note,
      onDownloadProgress: note,
    })
    await expect.poll(() => last).toMatchObject({ up: { progress: 1 }, down: { progress: 1 } })
    return last
  }
  expect(await through(axiosAdapter(createClient()))).toEqual(await through('http'))
})
