// Every name is stubbed and every address is a listener of this file, so a broken filter can reach nothing else.
import dns from 'node:dns'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:http'
import { createSecureServer } from 'node:http2'
import { isIP } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import tls from 'node:tls'
import {
  createClient,
  DestinationError,
  InvalidRequestError,
  NetworkError,
  UnavailableError,
  undiciTransport,
} from 'shallot-http'
import { cache } from 'shallot-http/cache'
import { circuitBreaker } from 'shallot-http/circuit-breaker'
import { dedupe } from 'shallot-http/dedupe'
import { hedge } from 'shallot-http/hedge'
import { offline } from 'shallot-http/offline'
import { fileStore } from 'shallot-http/offline/file'
import { retry } from 'shallot-http/retry'
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { pair } from '../support/http2.js'
import { failureOf, serve } from '../support/server.js'

const GOOD = '127.0.0.2'
const BAD = '127.0.0.3'

// A transport that ignored its `lookup` would otherwise ask the network. `listen` looks up its own address.
beforeEach(() => {
  const system = dns.lookup
  vi.spyOn(dns, 'lookup').mockImplementation((name, ...rest) =>
    isIP(name) ? system(name, ...rest) : rest.at(-1)(new Error(`the system was asked for ${name}`)),
  )
})

afterEach(() => {
  vi.unstubAllEnvs()
  vi.restoreAllMocks()
})

/** Listens on one port of both addresses. `/?to=URL` redirects, and any other request gets the client's address. */
async function listeners(scheme = 'http') {
  const seen = { [GOOD]: 0, [BAD]: 0, requests: 0 }
  const listen = async (address: string, port: number) => {
    const server = scheme === 'http' ? createServer() : createSecureServer({ ...pair, allowHTTP1: true })
    server.on('request', (request, response) => {
      seen.requests++
      const location = new URL(request.url, 'http://api.test').searchParams.get('to')
      response.writeHead(location ? 307 : 200, location ? { location } : { 'cache-control': 'max-age=0' })
      response.end(request.socket.remoteAddress)
    })
    server.on('connection', (socket) => {
      seen[address]++
      sockets.push(socket)
    })
    const sockets = []
    await once(server.listen(port, address), 'listening')
    onTestFinished(() => {
      server.close()
      for (const socket of sockets) socket.destroy()
    })
    return server.address().port
  }
  const port = await listen(BAD, await listen(GOOD, 0))
  return { seen, at: (host: string) => `${scheme}://${host}:${port}/` }
}

const answer = (...addresses: string[]) => addresses.map((address) => ({ address, family: 4 }))
const NAMES = { 'api.test': [GOOD], 'bad.test': [BAD], 'both.test': [GOOD, BAD] }
const lookup = (name, _, done) => done(null, answer(...(NAMES[name] ?? [])))
const filtered = (options = {}) =>
  createClient({ transport: undiciTransport({ destinations: [GOOD], lookup, proxy: false, ...options }) })

describe.each([
  ['http', false],
  ['https', false],
  ['https', true],
])('over %s, with http2: %s', (scheme, http2) => {
  const options = { http2, tls: { ca: pair.cert } }

  test('a refused address gets no connection, however it is named or reached', async () => {
    const { seen, at } = await listeners(scheme)
    const api = filtered(options)
    for (const host of [BAD, '2130706435', '0x7f.3', `[::ffff:${BAD}]`, 'bad.test', 'both.test']) {
      const redirect = `${at('api.test')}?to=${encodeURIComponent(at(host))}`
      const calls = [api.get(at(host)), api.post(at(host), {}), api.get(redirect), api.fetch(redirect)]
      const errors = await Promise.all(calls.map(failureOf))
      for (const error of errors) expect(error).toBeInstanceOf(DestinationError)
      expect(errors[1]).toMatchObject({ code: 'ERR_DESTINATION', method: 'POST' })
      expect(errors[1].trips).toMatchObject([{ sent: false }])
      expect(errors[1].message).toContain('not in `destinations`')
    }
    expect((await api.get(at('api.test'))).status).toBe(200)
    expect(seen[BAD]).toBe(0)
  })

  test('a name is asked for once a connection, and judged again for the next', async () => {
    const { seen, at } = await listeners(scheme)
    const answers = [GOOD, BAD]
    const transport = undiciTransport({
      ...options,
      proxy: false,
      destinations: [GOOD],
      lookup: (_name, _options, done) => done(null, answers.shift() ?? BAD, 4),
    })
    const api = createClient({ transport })
    await api.get(at('api.test'))
    await transport.close()
    expect(await failureOf(api.get(at('api.test')))).toBeInstanceOf(DestinationError)
    expect(seen).toMatchObject({ [GOOD]: 1, [BAD]: 0 })
  })

  test('`tls.localAddress` is where a connection comes from, and all of a name is still judged', async () => {
    const { at } = await listeners(scheme)
    const api = filtered({ http2, tls: { ca: pair.cert, localAddress: '127.0.0.4' } })
    expect((await api.get(at('api.test'))).text()).toBe('127.0.0.4')
    expect(await failureOf(api.get(at('both.test')))).toBeInstanceOf(DestinationError)
  })

  test('`tls.localAddress` reaches a name whose first address is of the other family', async () => {
    const { at } = await listeners(scheme)
    const both = [{ address: `::ffff:${GOOD}`, family: 6 }, ...answer(GOOD)]
    const dualStack = (_, { family }, done) => done(null, family === 4 ? answer(GOOD) : both)
    const api = filtered({ http2, lookup: dualStack, tls: { ca: pair.cert, localAddress: '127.0.0.4' } })
    expect((await api.get(at('api.test'))).text()).toBe('127.0.0.4')
  })

  test('a lookup that answers in a promise is refused by name, and an async one that calls back is not', async () => {
    const { at } = await listeners(scheme)
    for (const found of [answer(GOOD), answer(GOOD)[0], GOOD]) {
      const error = await failureOf(filtered({ ...options, lookup: async () => found }).get(at('api.test')))
      expect(error).toBeInstanceOf(InvalidRequestError)
      expect(error.message).toContain('`lookup` must give its answer to its callback')
    }
    const later = async (...asked) => setTimeout(lookup, 1, ...asked)
    expect((await filtered({ ...options, lookup: later }).get(at('api.test'))).status).toBe(200)
  })

  test.runIf(scheme === 'https' && tls.setDefaultCACertificates)('new connections heed new default CAs', async () => {
    const { at } = await listeners(scheme)
    const original = tls.getCACertificates()
    onTestFinished(() => tls.setDefaultCACertificates(original))
    const transport = undiciTransport({ http2, lookup, proxy: false })
    const get = () => createClient({ transport }).get(at('api.test'))
    await expect(get()).rejects.toThrow('SELF_SIGNED')
    tls.setDefaultCACertificates([pair.cert.toString()])
    expect((await get()).status).toBe(200)
    await transport.close()
    tls.setDefaultCACertificates([])
    await expect(get()).rejects.toThrow('SELF_SIGNED')
  })
})

test("the system's lookup and `tls.lookup` are judged too", async () => {
  const { seen, at } = await listeners()
  vi.spyOn(dns, 'lookup').mockImplementation(lookup)
  for (const api of [filtered({ lookup: undefined }), filtered({ lookup: undefined, tls: { lookup } })]) {
    expect(await failureOf(api.get(at('bad.test')))).toBeInstanceOf(DestinationError)
    expect((await api.get(at('api.test'))).status).toBe(200)
  }
  expect(seen[BAD]).toBe(0)
})

describe('a refusal is final', () => {
  test('it is not retried, hedged, queued or counted by a breaker', async () => {
    const { at } = await listeners()
    const folder = mkdtempSync(join(tmpdir(), 'shallot-destinations-'))
    onTestFinished(() => rmSync(folder, { recursive: true }))
    const asked = vi.fn(lookup)
    const api = filtered({ lookup: asked })
    api
      .use(offline({ client: () => api, store: fileStore(join(folder, 'queue')) }))
      .use(retry({ idempotencyKey: true }))
      .use(circuitBreaker())
      .use(hedge({ after: 10_000 }))
    for (let round = 0; round < 15; round++) {
      for (const method of ['get', 'post']) {
        expect(await failureOf(api[method](at('bad.test')))).toMatchObject({ code: 'ERR_DESTINATION', attempts: 1 })
      }
    }
    expect(asked).toHaveBeenCalledTimes(30)
  })

  test('a write that was queued behind another is refused by the flush, and holds up no later one', async () => {
    const { seen, at } = await listeners()
    const folder = mkdtempSync(join(tmpdir(), 'shallot-destinations-'))
    onTestFinished(() => rmSync(folder, { recursive: true }))
    let isDown = true
    const api = filtered({ lookup })
    const outbox = offline({ client: () => api, store: fileStore(join(folder, 'queue')) })
    api.use(outbox).use((_, next) => (isDown ? Promise.reject(new UnavailableError('down')) : next()))
    for (const host of [GOOD, BAD, GOOD]) await failureOf(api.post(at(host), {}))

    isDown = false
    const { sent, refused, stopped } = await outbox.flush()
    expect(stopped).toBeUndefined()
    expect(sent).toHaveLength(2)
    expect(refused).toMatchObject([{ write: { url: at(BAD) }, response: { status: 403 } }])
    expect(seen.requests).toBe(2)
  })

  test("another transport's flight or stale entry does not answer it", async () => {
    const { seen, at } = await listeners()
    const open = createClient()
      .use(cache({ staleIfError: 60_000 }))
      .use(dedupe())
    const strict = open.extend({ transport: undiciTransport({ destinations: [GOOD], proxy: false }) })
    const [, beside] = await Promise.all([open.get(at(BAD)), failureOf(strict.get(at(BAD)))])
    expect(beside).toBeInstanceOf(DestinationError)
    expect(await failureOf(strict.get(at(BAD)))).toBeInstanceOf(DestinationError)
    expect(seen.requests).toBe(1)
  })

  const refusal = Object.assign(new Error('blocked'), { code: 'EBLOCKED' })
  const throwing = () => {
    throw refusal
  }
  test.each([
    ['calls back', (refuse) => ({ lookup: refuse })],
    ['is under `tls`', (refuse) => ({ tls: { lookup: refuse } })],
    ['throws', () => ({ lookup: throwing })],
    ['rejects', () => ({ lookup: async () => throwing() })],
  ])('a webhook is POSTed once if it redirects to a name that is refused by a lookup that %s', async (_, optionsOf) => {
    const { seen, at } = await listeners()
    const transport = undiciTransport({ proxy: false, ...optionsOf((_name, _options, done) => done(refusal)) })
    const api = createClient({ transport }).use(retry({ idempotencyKey: true }))
    const error = await failureOf(api.post(`${at(GOOD)}?to=${at('bad.test')}`, {}))
    expect(error).toBeInstanceOf(DestinationError)
    expect(error.cause).toBe(refusal)
    expect(seen.requests).toBe(1)
  })

  test.each([
    [Object.assign(new Error('busy'), { code: 'EAI_AGAIN' }), undefined],
    [Object.assign(new Error('unknown'), { code: 'ENOTFOUND' }), undefined],
    [null, []],
  ])('but a lookup with no answer is no refusal: %s', async (...result) => {
    const { at } = await listeners()
    const error = await failureOf(filtered({ lookup: (_name, _options, done) => done(...result) }).get(at('a.test')))
    expect(error).toBeInstanceOf(NetworkError)
    expect(error).toMatchObject({ transient: true, sent: false })
  })
})

describe('what would get round the filter', () => {
  const dispatcher = { dispatch: vi.fn() }

  test.each([
    [{ proxy: `http://${BAD}` }, '`proxy` would get round'],
    [{ socketPath: 'unused.sock' }, '`socketPath` would get round'],
    [{ tls: { path: 'unused.sock' }, proxyFilters: true }, '`tls.path` would get round'],
    [{ dispatcher }, 'beside `dispatcher`'],
    [{ destinations: 'public' }, '`destinations` must be an array'],
    ...['api.test', '10.0.0.0/33', '10.0.0.0/', '::/129', '10/8', ''].map((entry) => [
      { destinations: ['public', entry] },
      '`destinations[1]` must be',
    ]),
  ])('%j is refused by name', (options, message) => {
    expect(() => filtered(options)).toThrow(message)
  })

  test("so is the environment's proxy, unless it is turned off", () => {
    vi.stubEnv('https_proxy', `http://${BAD}`)
    vi.stubEnv('no_proxy', 'other.test')
    expect(() => filtered({ proxy: undefined })).toThrow('HTTPS_PROXY would get round')
    expect(() => filtered({ proxy: false })).not.toThrow()
  })

  test("so is a call's dispatcher", async () => {
    const { at } = await listeners()
    const error = await failureOf(filtered().get(at(GOOD), { fetchOptions: { dispatcher } }))
    expect(error).toBeInstanceOf(InvalidRequestError)
    expect(error.message).toContain('`dispatcher` would get round')
    await expect(filtered().fetch(at(GOOD), { dispatcher })).rejects.toThrow('`dispatcher` would get round')
    expect(dispatcher.dispatch).not.toHaveBeenCalled()
  })

  test('a proxy that filters is left the names, and what passes it by is still judged', async () => {
    const { seen, at } = await listeners()
    const proxy = await serve((_, response) => response.end())
    vi.stubEnv('http_proxy', proxy.url)
    vi.stubEnv('no_proxy', 'both.test')
    const api = filtered({ proxy: undefined, proxyFilters: true })
    await api.get(at('bad.test'))
    expect(await failureOf(api.get(at('both.test')))).toBeInstanceOf(DestinationError)
    const always = filtered({ proxy: proxy.url, proxyFilters: true })
    expect(await failureOf(always.get(at(BAD)))).toBeInstanceOf(DestinationError)
    expect(proxy.requests.map(({ url }) => url)).toEqual([at('bad.test')])
    expect(seen[BAD]).toBe(0)
  })
})
