import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { createClient, RateLimitedError, TooLargeError, undiciTransport } from 'shallot-http'
import { cache } from 'shallot-http/cache'
import { limit } from 'shallot-http/limit'
import { retry } from 'shallot-http/retry'
import { retryAfter } from 'shallot-http/retry-after'
import { download } from 'shallot-http/streams'
import { describe, expect, test } from 'vitest'
import { temporaryFolder } from '../packaging/install.js'
import { failureOf } from '../support/server.js'
import { transports } from '../support/transports.js'
import { describeWithNginx, ITEMS } from './nginx.js'

const TEXT = JSON.stringify(ITEMS)
const SIZE = Buffer.byteLength(TEXT)
const over = (options) => createClient({ transport: undiciTransport(options) })
const times = (count, call) => Promise.all(Array.from({ length: count }, call))

describeWithNginx('nginx', (nginx) => {
  const statusesOf = (url) => () => nginx.logOf(url).map(({ status }) => status)

  describe('TLS', () => {
    test('a private CA is refused, without a retry, until `ca` names it', async () => {
      const error = await failureOf(over().use(retry()).get(`${nginx.https}/items`))
      expect(error).toMatchObject({ code: 'ERR_NETWORK', sent: false, attempts: 1 })
      expect(error.message).toMatch(/certificate/)
      expect((await over({ tls: { ca: nginx.ca } }).get(`${nginx.https}/items`)).data).toEqual(ITEMS)
    })

    test('a certificate for another name is refused', async () => {
      const error = await failureOf(over({ tls: { ca: nginx.ca, servername: 'other.test' } }).get(nginx.https))
      expect(error).toMatchObject({ sent: false, transient: false, cause: { code: 'ERR_TLS_CERT_ALTNAME_INVALID' } })
    })

    test("a client certificate is needed, and must be the CA's", async () => {
      const ask = (pair) => over({ tls: { ca: nginx.ca, ...pair } }).get(nginx.mutual)
      expect((await ask(nginx.clientPair('ann', 'ca'))).data).toBe('CN=ann')
      await expect(ask()).rejects.toThrow(/400.*No required SSL certificate/)
      await expect(ask(nginx.clientPair('stranger'))).rejects.toThrow(/400.*SSL certificate error/)
    })

    test('two client certificates share no cache entry', async () => {
      const shared = cache()
      const [ann, bob] = ['ann', 'bob'].map((name) =>
        over({ tls: { ca: nginx.ca, ...nginx.clientPair(name, 'ca') } }).use(shared),
      )
      const answers = [await ann.get(nginx.mutual), await bob.get(nginx.mutual), await ann.get(nginx.mutual)]
      expect(answers.map(({ data, meta }) => `${data} ${meta.cache}`)).toEqual([
        'CN=ann miss',
        'CN=bob miss',
        'CN=ann hit',
      ])
    })
  })

  test('a Unix socket', async () => {
    expect((await over({ socketPath: nginx.socketPath }).get('http://localhost/items')).data).toEqual(ITEMS)
  })

  describe.each(transports)('over $name', ({ name, transport }) => {
    const client = () => createClient({ baseUrl: nginx.http, transport: transport() })

    test('gzip is asked for and undone, whole or streamed, and the limit counts the result', async () => {
      const path = `/gzip/items?${name}`
      expect((await client().get(path)).data).toEqual(ITEMS)
      await expect.poll(() => nginx.logOf(path)[0]?.bytes).toBeLessThan(SIZE / 4)

      const file = join(await temporaryFolder(), 'items')
      await download(client(), path, file)
      expect(readFileSync(file, 'utf8')).toBe(TEXT)
      await expect(client().get(path, { maxResponseBytes: SIZE - 1 })).rejects.toBeInstanceOf(TooLargeError)
    })

    test('an ETag saves the body until the file changes', async () => {
      const api = client().use(cache())
      const path = `/validated/${name}`
      const read = () => api.get(path).then(({ data, meta }) => `${data} ${meta.cache}`)
      writeFileSync(join(nginx.files, name), '"one"')
      const early = [await read(), await read()]
      writeFileSync(join(nginx.files, name), '"another"')
      expect([...early, await read()]).toEqual(['one miss', 'one revalidated', 'another miss'])
      await expect.poll(statusesOf(path)).toEqual([200, 304, 200])
    })

    test('the weak ETag of a gzipped file validates too', async () => {
      const api = client().use(cache())
      const path = `/gzip/items?weak-${name}`
      expect((await api.get(path)).headers.get('etag')).toMatch(/^W\//)
      expect((await api.get(path, { cache: 'no-cache' })).data).toEqual(ITEMS)
      await expect.poll(statusesOf(path)).toEqual([200, 304])
    })

    test.each(['0-9', '100-', '-25', `50-${SIZE * 2}`])('the cache cuts bytes=%s as nginx does', async (range) => {
      const api = client().use(cache())
      const ask = () => api.get('/items', { headers: { range: `bytes=${range}` }, responseType: 'bytes' })
      const shapeOf = ({ status, headers, data }) => [
        status,
        headers.get('content-range'),
        Buffer.from(data).toString(),
      ]
      const theirs = await ask()
      expect((await api.get('/items')).data).toEqual(ITEMS)
      const ours = await ask()
      expect([theirs.status, theirs.meta.cache, ours.meta.cache]).toEqual([206, 'miss', 'hit'])
      expect(shapeOf(ours)).toEqual(shapeOf(theirs))
    })

    test('its rate limiter refuses a burst, and retryAfter() gets every call through', async () => {
      const bare = await times(6, () =>
        client()
          .get(`/limited/items?who=bare-${name}`)
          .catch((error) => error),
      )
      expect(bare.find((outcome) => outcome instanceof RateLimitedError)).toMatchObject({ retryAfterMs: 1000 })

      const api = client().use(retryAfter())
      const answers = await times(6, () => api.get(`/limited/items?who=patient-${name}`))
      expect(answers.map(({ status }) => status)).toEqual(Array(6).fill(200))
      expect(answers.some(({ meta }) => meta.attempts > 1)).toBe(true)
    })

    test('limit() stays under its rate limiter', async () => {
      const api = client().use(limit({ rate: { calls: 1, per: 250 } }))
      const path = `/limited/items?who=polite-${name}`
      await times(6, () => api.get(path))
      await expect.poll(statusesOf(path)).toEqual(Array(6).fill(200))
    })

    test('a connection that is closed every third request loses no POST', async () => {
      const api = client()
      const connections = []
      for (let count = 0; count < 30; count++) connections.push((await api.post('/few/', { count })).data)
      expect(new Set(connections).size).toBeGreaterThanOrEqual(10)
      expect(new Set(connections).size).toBeLessThan(30)
    })

    test('with retry(), calls that race a 20 ms keep-alive all succeed', async () => {
      const api = client().use(retry({ baseDelay: 1 }))
      const connections = new Set()
      for (let count = 0; count < 40; count++) {
        connections.add((await api.get('/brief/')).data)
        await sleep(16 + (count % 10))
      }
      expect(connections.size).toBeGreaterThan(1)
    })

    test('a body that it refuses before reading gives its 413', async () => {
      await expect(client().post('/small/', new Uint8Array(32_768))).rejects.toMatchObject({ status: 413 })
    })
  })
})
