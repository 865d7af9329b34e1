import { spawnSync } from 'node:child_process'
import { createClient, RedirectError, TimeoutError } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { cache } from 'shallot-http/cache'
import { cookies } from 'shallot-http/cookies'
import { retry } from 'shallot-http/retry'
import { ndjson } from 'shallot-http/streams'
import { CookieJar } from 'tough-cookie'
import { describe, expect, test } from 'vitest'
import { useDaemon } from '../support/daemon.js'
import { freePort } from '../support/ports.js'
import { describeWith, findProgram } from '../support/programs.js'
import { failureOf, serve } from '../support/server.js'
import { transports } from '../support/transports.js'

const AWKWARD = 'a b&c=d+e%20#é€?'
const findPython = () =>
  findProgram('python3', (path) => spawnSync(path, ['-c', 'import gunicorn, httpbin']).status === 0)

function suite(python) {
  let baseUrl: string
  useDaemon(python, async () => {
    const port = await freePort()
    baseUrl = `http://127.0.0.1:${port}`
    return {
      args: `-m gunicorn --bind 127.0.0.1:${port} --threads 8 --graceful-timeout 1 httpbin:app`.split(' '),
      port,
    }
  })

  describe.each(transports)('over $name', ({ transport }) => {
    const client = () => createClient({ baseUrl, transport: transport() })

    test('a query arrives as the text that it was', async () => {
      const { data } = await client().get('/get?own=1', { query: { [AWKWARD]: AWKWARD, tag: ['a', 'b'], none: null } })
      expect(data.args).toEqual({ own: '1', [AWKWARD]: AWKWARD, tag: ['a', 'b'] })
    })

    test.each(['post', 'put', 'patch'])('%s sends JSON', async (method) => {
      const body = { text: AWKWARD, list: [1, null] }
      expect((await client()[method](`/${method}`, body)).data.json).toEqual(body)
    })

    test('forms, files and a chunked stream are understood', async () => {
      const form = new FormData()
      form.set('née', AWKWARD)
      form.set('file', new File(['line\r\n--line'], 'a "b"\r\n.txt'))
      const api = client()
      expect((await api.post('/post', form)).data).toMatchObject({
        form: { née: AWKWARD },
        files: { file: 'line\r\n--line' },
      })
      expect((await api.post('/post', new URLSearchParams({ a: AWKWARD }))).data.form).toEqual({ a: AWKWARD })
      const stream = () => new Blob(['one ', 'two']).stream()
      expect((await api.put('/put', stream)).data).toMatchObject({ data: 'one two' })
    })

    test.each([
      ['/gzip', 'gzipped'],
      ['/deflate', 'deflated'],
      ['/brotli', 'brotli'],
    ])('%s is undone', async (path, field) => {
      expect((await client().get(path)).data[field]).toBe(true)
    })

    test('`data` follows the content type', async () => {
      const read = async (path) => (await client().get(path)).data
      expect(await read('/robots.txt')).toMatch(/^User-agent/)
      expect(await read('/xml')).toMatch(/^<\?xml/)
      expect([...(await read('/image/png')).subarray(0, 4)]).toEqual([0x89, 0x50, 0x4e, 0x47])
      expect(await read('/status/204')).toBeUndefined()
    })

    test.each([
      [401, 'UnauthorizedError'],
      [404, 'NotFoundError'],
      [418, 'ClientError'],
      [429, 'RateLimitedError'],
      [502, 'ServerError'],
    ])('%i is a %s', async (status, name) => {
      expect(await failureOf(client().get('/status/:status', { params: { status } }))).toMatchObject({ name, status })
    })

    test('a 503 is retried for a GET, and not for a POST', async () => {
      const api = client().use(retry({ baseDelay: 1 }))
      expect((await failureOf(api.get('/status/503'))).attempts).toBe(4)
      expect((await failureOf(api.post('/status/503', {}))).attempts).toBe(1)
    })

    test('redirects are followed up to `maxRedirects`', async () => {
      const response = await client().get('/redirect/3', { maxRedirects: 3 })
      expect([response.url, response.redirected]).toEqual([`${baseUrl}/get`, true])
      await expect(client().get('/absolute-redirect/4', { maxRedirects: 3 })).rejects.toBeInstanceOf(RedirectError)
    })

    test.each([
      [302, { method: 'GET', json: null }],
      [303, { method: 'GET', json: null }],
      [307, { method: 'POST', json: { n: 1 } }],
      [308, { method: 'POST', json: { n: 1 } }],
    ])('a POST after %i arrives as %j', async (status_code, arrival) => {
      const { data } = await client().post('/redirect-to', { n: 1 }, { query: { url: '/anything', status_code } })
      expect(data).toMatchObject(arrival)
    })

    test('a key does not follow a redirect to another origin', async () => {
      const other = await serve((_, response) => response.end())
      const api = client().use(auth({ token: 'secret', header: 'x-api-key' }))
      await api.get('/redirect-to', { query: { url: other.url } })
      expect(other.requests[0].headers).not.toHaveProperty('x-api-key')
      expect((await api.get('/redirect-to?url=/headers')).data.headers['X-Api-Key']).toBe('secret')
    })

    test('Basic is accepted, with a colon in the password', async () => {
      const params = { username: 'ann', password: 'a:b c' }
      const { data } = await client().use(auth(params)).get('/basic-auth/:username/:password', { params })
      expect(data).toEqual({ authenticated: true, user: 'ann' })
    })

    test('cookies are set and deleted on redirect hops', async () => {
      const api = client().use(cookies(new CookieJar()))
      expect((await api.get('/cookies/set?a=1&b=2')).data.cookies).toEqual({ a: '1', b: '2' })
      expect((await api.get('/cookies/delete?a')).data.cookies).toEqual({ b: '2' })
    })

    test('the cache obeys max-age, and revalidates', async () => {
      const api = client().use(cache({ ttl: false }))
      const outcomeOf = async (path) => (await api.get(path)).meta.cache
      expect([await outcomeOf('/cache/60'), await outcomeOf('/cache/60')]).toEqual(['miss', 'hit'])
      expect([await outcomeOf('/etag/v1'), await outcomeOf('/etag/v1')]).toEqual(['miss', 'revalidated'])
    })

    test('lines and bytes stream', async () => {
      const ids = []
      for await (const { id } of ndjson(client(), '/stream/5')) ids.push(id)
      expect(ids).toEqual([0, 1, 2, 3, 4])
      const { stream } = await client().stream('/stream-bytes/50000?chunk_size=999&seed=1')
      expect((await new Response(stream).arrayBuffer()).byteLength).toBe(50_000)
    })

    test.each(['/delay/2', '/drip?numbytes=4&duration=2'])('`timeout` ends %s', async (path) => {
      await expect(client().get(path, { timeout: 100 })).rejects.toBeInstanceOf(TimeoutError)
    })
  })
}

describeWith('python3 with httpbin and gunicorn', 'httpbin', suite, findPython)
