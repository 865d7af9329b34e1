import { createReadStream, readFileSync } from 'node:fs'
import { Readable, Stream } from 'node:stream'
import PackageForm from 'form-data'
import { createClient, InvalidRequestError } from 'shallot-http'
import { retry } from 'shallot-http/retry'
import { describe, expect, test } from 'vitest'
import { failureOf, type Seen, serve, serveRaw } from '../support/server.js'
import { transports } from '../support/transports.js'

const FILE = new URL('../../LICENSE', import.meta.url).pathname
const URLENCODED = { headers: { 'content-type': 'application/x-www-form-urlencoded' } }
const MULTIPART = { headers: { 'content-type': 'multipart/form-data' } }

const formIn = (seen: Seen | undefined) =>
  new Response(seen?.body as BodyInit, {
    headers: { 'content-type': String(seen?.headers['content-type']) },
  }).formData()

function packageForm(file?: unknown) {
  const form = new PackageForm()
  form.append('name', 'Zoë')
  if (file) form.append('file', file, 'a.txt')
  return form
}

describe.each(transports)('on $name', ({ transport }) => {
  async function scene(firstStatus = 200) {
    const server = await serve((_, response, count) => response.writeHead(count === 1 ? firstStatus : 200).end())
    return { ...server, api: createClient({ baseUrl: server.url, transport: transport() }) }
  }

  test('sends form-data with its boundary and length, whatever header the caller gave', async () => {
    const { api, url, requests } = await scene()
    const forms = [1, 2, 3, 4].map(() => packageForm(createReadStream(FILE)))
    await api.post('/', forms[0])
    await api.post('/', forms[1], MULTIPART)
    await api.post('/', forms[2], { headers: forms[2]?.getHeaders() })
    await api.fetch(url, { method: 'POST', body: forms[3] as never })
    expect(requests).toHaveLength(4)
    for (const seen of requests) {
      const form = await formIn(seen)
      expect([form.get('name'), await (form.get('file') as File).text()]).toEqual(['Zoë', readFileSync(FILE, 'utf8')])
      expect(seen.headers['content-length']).toBe(String(seen.body.length))
    }
    expect((await failureOf(api.post('/', forms[0]))).message).toMatch(/already read/)
  })

  test('sends all of form-data whose stream has no known length', async () => {
    const { api, requests } = await scene()
    await api.post('/', packageForm(Readable.from([Buffer.alloc(200_000), Buffer.alloc(5)])))
    expect(((await formIn(requests[0])).get('file') as File).size).toBe(200_005)
  })

  test('retries form-data that holds no stream', async () => {
    const { api, requests } = await scene(503)
    await api.use(retry()).put('/', packageForm(Buffer.from('abc')))
    expect(requests[1]?.body).toEqual(requests[0]?.body)
    expect((await formIn(requests[1])).get('name')).toBe('Zoë')
  })

  test('fails with the error of a file in form-data, and refuses a form that a function makes', async () => {
    const { api, requests } = await scene()
    expect(await failureOf(api.post('/', packageForm(createReadStream(`${FILE}.none`))))).toMatchObject({
      code: 'ENOENT',
    })
    expect(await failureOf(api.post('/', () => packageForm()))).toBeInstanceOf(InvalidRequestError)
    expect(requests).toEqual([])
  })

  test('sends an old-style stream that ends, and fails one that only closes', async () => {
    const { api, requests } = await scene()
    const sendUntil = (last: string) => {
      const old = new Stream()
      const call = api.post('/', old)
      for (const chunk of ['a', 'b']) old.emit('data', chunk)
      old.emit(last)
      old.emit('close')
      return call
    }
    await sendUntil('end')
    await failureOf(sendUntil('close'))
    expect(requests.map(({ body }) => String(body))).toEqual(['ab'])
  })

  test('encodes an object as its content type says', async () => {
    const { api, requests } = await scene()
    await api.post('/', { a: 'x&y', b: [1, 2], c: null, d: new Date(0), e: { f: [{ g: false }] } }, URLENCODED)
    expect([...(await formIn(requests[0]))].join(' ')).toBe('a,x&y b,1 b,2 d,1970-01-01T00:00:00.000Z e[f][0][g],false')
    await api.post('/', { n: 0, file: new File(['hi'], 'a.txt'), raw: Buffer.from('abc') }, MULTIPART)
    const form = Object.fromEntries(await formIn(requests[1]))
    expect([form.n, (form.file as File).name, await (form.raw as File).text()]).toEqual(['0', 'a.txt', 'abc'])
  })

  test('refuses what the encoding would lose', async () => {
    const { api, requests } = await scene()
    for (const file of [new Blob(['a']), new ReadableStream(), Readable.from([]), new Map([[1, 2]]), packageForm()]) {
      expect((await failureOf(api.post('/', { list: [{ file }] }))).message).toMatch(/FormData/)
      expect(await failureOf(api.post('/', { file }, URLENCODED))).toBeInstanceOf(InvalidRequestError)
    }
    await failureOf(api.post('/', { file: new Map([[1, 2]]) }, MULTIPART))
    await failureOf(api.post('/', [1], URLENCODED))
    await failureOf(api.post('/', { a: 1 }, { headers: { 'content-type': 'multipart/mixed' } }))
    await api.post('/', { empty: {}, at: new URL('http://a.test') })
    expect(requests.map(({ body }) => String(body))).toEqual(['{"empty":{},"at":"http://a.test/"}'])
  })

  test('sends names as spelled and values trimmed, and one call does not respell another', async () => {
    const seen: string[] = []
    const { url } = await serveRaw((request, response) => {
      seen.push(request.rawHeaders.join('|'))
      response.end()
    })
    const api = createClient({ transport: transport(), headers: { 'X-API-Key': '\r\nk\n' } }).use(retry())
    await api.get(url, { headers: { SOAPAction: 'a' } })
    await api.fetch(url, { headers: { SOAPAction: 'a' } })
    await api.get(url, { headers: { soapaction: 'a' } })
    expect(seen.map((raw) => /soapaction/i.exec(raw)?.[0])).toEqual(['SOAPAction', 'SOAPAction', 'soapaction'])
    for (const raw of seen) expect(raw).toContain('X-API-Key|k|')
    expect((await failureOf(api.get(url, { headers: { a: 'b\nc: d' } }))).message).toMatch(/line break/)
  })

  test.each([307, 303])(
    'keeps the conditions of a write across origins only while it is a write: %i',
    async (status) => {
      const { api, url, requests } = await scene()
      const first = await serve((_, response) => response.writeHead(status, { location: url }).end())
      const kept = { 'if-match': '"1"', 'if-none-match': '*', 'idempotency-key': 'k', 'content-range': 'bytes 0-0/9' }
      await api.put('/', 'a', { baseUrl: first.url, headers: { ...kept, 'x-key': 's', authorization: 's' } })
      const arrived = [...Object.keys(kept), 'x-key', 'authorization'].filter((name) => requests[0]?.headers[name])
      expect([requests.length, arrived]).toEqual([1, status === 307 ? Object.keys(kept) : []])
    },
  )
})
