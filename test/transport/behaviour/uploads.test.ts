import { once } from 'node:events'
import { createReadStream, mkdtempSync, openAsBlob, rmSync, truncateSync, writeFileSync } from 'node:fs'
import { createServer, get } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { PassThrough, Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { createClient, UnavailableError } from 'shallot-http'
import { retry } from 'shallot-http/retry'
import { transform } from 'shallot-http/transform'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { closedUrl, failureOf, serve, serveRaw } from '../../support/server.js'
import { transports } from '../../support/transports.js'

const MB = 1024 * 1024
const headers = { 'content-type': 'multipart/form-data' }

function fileOf(name, content = '') {
  const folder = mkdtempSync(join(tmpdir(), 'shallot-upload-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  writeFileSync(join(folder, name), content)
  return join(folder, name)
}

/** Sources that give one chunk and then fall silent. */
const stalled = {
  'a web stream': () => {
    const cancel = vi.fn()
    const body = new ReadableStream({ start: (controller) => controller.enqueue('a'), cancel })
    return { body, isClosed: () => cancel.mock.calls.length > 0 }
  },
  'a Node stream': () => {
    const body = new PassThrough()
    body.write('a')
    return { body, isClosed: () => body.destroyed }
  },
  'an async iterator': () => {
    const next = vi.fn(() => new Promise(() => {})).mockResolvedValueOnce({ value: 'a' })
    const iterator = { next, return: vi.fn() }
    return { body: { [Symbol.asyncIterator]: () => iterator }, isClosed: () => iterator.return.mock.calls.length > 0 }
  },
}

describe.each(transports)('uploads over $name', ({ transport }) => {
  const client = (options = {}) => createClient({ transport: transport(), ...options })

  test.each([
    ['bytes', () => new Uint8Array(32 * MB)],
    ['a Blob', () => new Blob([new Uint8Array(32 * MB)])],
    ['a function', () => () => Readable.from([Buffer.alloc(32 * MB)])],
  ])('a server that stops reading %s ends the trip, which is tried again', async (_, body) => {
    let count = 0
    const { url } = await serveRaw(
      (request, response) => ++count > 1 && request.resume().on('end', () => response.end()),
    )
    const api = client({ idleTimeout: 500 }).use(retry())
    let trips
    await api.use(async (ctx, next) => next().finally(() => (trips = ctx.trips))).put(url, body())
    expect(trips.map(({ status }) => status)).toEqual([undefined, 200])
    expect(trips[0].error).toMatchObject({ code: 'ERR_TIMEOUT', option: 'idleTimeout', sent: true })
  })

  test.each([false, true])('one large chunk that moves slowly is not cut (early headers: %s)', async (isEarly) => {
    const { url } = await serveRaw(async (request, response) => {
      if (isEarly) response.write('.')
      let size = 0
      for await (const chunk of request) {
        if (Math.floor((size + chunk.length) / MB) > Math.floor(size / MB)) await sleep(30)
        size += chunk.length
      }
      response.end(String(size))
    })
    const response = await client({ idleTimeout: 800 }).put(url, Readable.from([Buffer.alloc(48 * MB)]))
    expect(response.text()).toContain(String(48 * MB))
  })

  test('neither a slow source nor a slow answer is a stalled upload', async () => {
    const { url } = await serve(({ body }, response) => setTimeout(() => response.end(body), 250))
    async function* slow() {
      yield 'a'
      await sleep(250)
      yield 'b'
    }
    expect((await client({ idleTimeout: 100 }).put(url, slow())).text()).toBe('ab')
  })

  test.each(['timeout', 'attemptTimeout'])(
    'a silent source that uses up `%s` is not the fault of the server',
    async (option) => {
      const { url } = await serve(() => {})
      const { body, isClosed } = stalled['a web stream']()
      expect(await failureOf(client().put(url, body, { [option]: 300 }))).toMatchObject({ option, duringTrip: false })
      expect(isClosed()).toBe(true)
    },
  )

  describe.each(Object.entries(stalled))('%s that is silent is closed', (_, make) => {
    const answers = {
      'an early success': (response) => response.end('ok'),
      'an early refusal': (response) => response.writeHead(413).end('no'),
      'a redirect': (response) => response.writeHead(307, { location: '/b' }).end(),
      'a reset': (response) => response.destroy(),
    }
    test.each(Object.entries(answers))('after %s', async (_, answer) => {
      const { url } = await serveRaw((request, response) => request.once('data', () => answer(response)))
      const [plain, made, inForm, fetched] = [make(), make(), make(), make()]
      await Promise.allSettled([
        client().put(url, plain.body),
        client({ maxRedirects: 0 }).put(url, () => made.body),
        client().put(url, { file: inForm.body }, { headers }),
        client()
          .fetch(url, { method: 'PUT', body: fetched.body })
          .then((response) => response.text()),
      ])
      expect([plain, made, inForm, fetched].map(({ isClosed }) => isClosed())).toEqual([true, true, true, true])
    })

    const unavailable = () => Promise.reject(new UnavailableError('down'))
    test.each([
      ['a bad option', (url, body) => client().put(url, body, { timeout: 'soon' })],
      ['a GET', (url, body) => client().get(url, { body })],
      ['a bad option for a form', (url, file) => client().put(url, { file }, { headers, timeout: 'soon' })],
      ['JSON that holds it', (url, file) => client().put(url, { file })],
      ['a refusal by a layer', (url, body) => client().use(unavailable).put(url, body)],
      ['a refusal of its form', (url, file) => client().use(unavailable).put(url, { file }, { headers })],
      ['an abort', (url, body) => client().put(url, body, { signal: AbortSignal.abort() })],
      ['a refused connection', (url, body) => client().put(url, body)],
      ['a refusal by `fetch`', (url, body) => client().fetch(url, { method: 'PUT', body, integrity: 'x' })],
    ])('after %s', async (_, call) => {
      const { body, isClosed } = make()
      await failureOf(call(await closedUrl(), body))
      await vi.waitFor(() => expect(isClosed()).toBe(true))
    })
  })

  test('a call that is refused leaves a stream to the call that is sending it', async () => {
    const { url } = await serve(({ body }, response) => response.end(body))
    const body = new PassThrough()
    const first = client().put(url, body)
    await failureOf(client().put(url, body, { timeout: 'soon' }))
    body.end('whole')
    expect((await first).text()).toBe('whole')
  })

  test('a proxy can still answer the visitor whose request it could not pass on', async () => {
    const target = await closedUrl()
    const { url } = await serveRaw(async (request, response) => {
      await failureOf(client().put(target, request))
      await sleep(20)
      response.writeHead(502).end()
    })
    const { body } = stalled['a web stream']()
    expect(await failureOf(client().put(url, body))).toMatchObject({ status: 502 })
  })

  test.for([0, 5, 65_536])('a file of 4 GiB and %i bytes is never sent short', async (extra, { skip }) => {
    const path = fileOf('sparse')
    truncateSync(path, 2 ** 32 + extra)
    const blob = await openAsBlob(path)
    if (blob.size !== extra) skip('this Node gives the true size')
    const form = new FormData()
    form.append('file', blob)
    const { url, requests } = await serve((_, response) => response.end())
    for (const call of [
      () => client().put(url, blob),
      () => client().put(url, form),
      () => client().put(url, { blob }, { headers }),
      () => client().put(url, { blob, stream: Readable.from(['a']) }, { headers }),
      () => client().put(url, blob, { onUploadProgress() {} }),
      () => client().fetch(url, { method: 'PUT', body: blob }),
    ]) {
      expect((await failureOf(call())).message).toContain('4 GiB')
    }
    expect(requests).toEqual([])
  })

  test('an empty file is sent as one', async () => {
    const { url, requests } = await serve((_, response) => response.end())
    await client().put(url, await openAsBlob(fileOf('empty')))
    expect(requests[0].headers['content-length']).toBe('0')
  })

  test('a stream that is longer than its content-length never looks whole', async () => {
    const { url, requests } = await serve((_, response) => response.end())
    async function* longer() {
      yield 'ab'
      await sleep(100)
      yield 'c'
    }
    const error = await failureOf(client().put(url, longer(), { headers: { 'content-length': '2' } }))
    expect(error.code).toBe('ERR_INVALID_REQUEST')
    expect(requests).toEqual([])
  })

  test('streams in a multipart object are sent as files, under a length if they have one', async () => {
    const { url, requests } = await serve((_, response) => response.end())
    const path = fileOf('a"\r\né.txt', 'hello')
    await client().post(
      url,
      { id: 7, files: [createReadStream(path), createReadStream(path, { start: 3 })] },
      { headers },
    )
    await client().post(url, { user: { photo: new Blob(['web']).stream() } }, { headers })
    const [sized, chunked] = await Promise.all(
      requests.map(({ body, headers }) =>
        new Response(body, { headers: { 'content-type': headers['content-type'] } }).formData(),
      ),
    )
    expect(sized.get('id')).toBe('7')
    expect(await Promise.all(sized.getAll('files').map((file) => file.text()))).toEqual(['hello', 'lo'])
    expect(String(requests[0].body)).toContain('filename="a%22%0D%0Aé.txt"')
    expect(requests[0].headers['content-length']).toBe(String(requests[0].body.length))
    expect(await chunked.get('user[photo]').text()).toBe('web')
  })

  test("a streamed part has the type of its file's name, or of the message that it passes on", async () => {
    const { url, requests } = await serve((_, response) => response.end())
    // Plain HTTP/1.1, whichever protocol the upload uses.
    const source = createServer((_, response) => response.setHeader('content-type', 'image/webp').end('x'))
    await once(source.listen(0, '127.0.0.1'), 'listening')
    onTestFinished(() => void source.close())
    const files = ['a.png', 'b.tar.PDF', 'c.unheard', 'png'].map((name) => createReadStream(fileOf(name, 'x')))
    const fetched = await new Promise((resolve) => get(`http://127.0.0.1:${source.address().port}`, resolve))
    await client().post(url, { files, fetched }, { headers })
    const types = String(requests[0].body).match(/(?<=Content-Type: ).*/g)
    const unknown = 'application/octet-stream'
    expect(types).toEqual(['image/png', 'application/pdf', unknown, unknown, 'image/webp'])
  })

  test('layers see the fields of a multipart object that holds a stream, and do not send it twice', async () => {
    const { url, requests } = await serve((_, response) => response.writeHead(503).end())
    const api = client()
      .use(retry())
      .use(transform({ keys: 'snake_case' }))
    const body = { firstName: 'Ann', myFile: createReadStream(fileOf('a.txt', 'hello')) }
    expect(await failureOf(api.put(url, body, { headers }))).toMatchObject({ status: 503 })
    expect(requests.map(({ body }) => String(body).match(/(?<= name=")\w+|hello/g))).toEqual([
      ['first_name', 'my_file', 'hello'],
    ])
  })

  test('a slow layer changes nothing for a multipart object with a missing file, or one that it refuses', async () => {
    const { url } = await serve((_, response) => response.end())
    const path = fileOf('there', 'hello')
    const slow = client().use((_, next) => sleep(50).then(() => next()))
    const missing = createReadStream(`${path}.not`)
    expect(await failureOf(slow.post(url, { missing }, { headers }))).toMatchObject({ code: 'ENOENT' })
    const refusing = slow.extend().use(() => Promise.reject(new Error('no')))
    const file = createReadStream(path)
    await failureOf(refusing.post(url, { file }, { headers }))
    expect(file.destroyed).toBe(true)
  })

  test('a stream in an object that cannot hold it is refused with a remedy that works', async () => {
    const { url, requests } = await serve((_, response) => response.end())
    class Upload {
      file = Readable.from(['x'])
    }
    expect((await failureOf(client().post(url, { ...new Upload() }))).message).toContain('to multipart/form-data')
    expect((await failureOf(client().post(url, new Upload(), { headers }))).message).toContain('a Blob for each file')
    expect(requests).toEqual([])
  })

  test('a missing file in a multipart object fails the call, and closes the others', async () => {
    const { url, requests } = await serve((_, response) => response.end())
    const path = fileOf('there', 'hello')
    const files = [createReadStream(`${path}.not`), createReadStream(path)]
    expect(await failureOf(client().post(url, { files }, { headers }))).toMatchObject({ code: 'ENOENT' })
    expect(files[1].destroyed).toBe(true)
    expect(requests).toEqual([])
  })
})
