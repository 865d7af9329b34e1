import { once } from 'node:events'
import { expect, test } from 'vitest'
import { describeInBrowser } from '../support/browser.js'
import { closedUrl, json, serve } from '../support/server.js'

describeInBrowser('the fetch transport in Chromium', new URL('entry.js', import.meta.url), (open) => {
  test.for(['fetch', 'XMLHttpRequest'])('an abort through %s gives its reason and closes the socket', async (way) => {
    let closed: Promise<unknown> | undefined
    const { page } = await open((_, response) => {
      closed = once(response, 'close')
      return page.evaluate(() => controller.abort(new RangeError('left')))
    })
    const failure = await page.evaluate((way) => {
      globalThis.controller = new AbortController()
      const onUploadProgress = way === 'fetch' ? undefined : () => {}
      return failureOf(withAllSix().put('/a', 'body', { signal: controller.signal, onUploadProgress }))
    }, way)
    expect(failure).toMatchObject({ name: 'RangeError', message: 'left' })
    await closed
  })

  test.for(['timeout', 'attemptTimeout', 'idleTimeout'])('%s ends a stalled body', async (option) => {
    const { page } = await open((_, response) =>
      response.writeHead(200, { 'content-type': 'application/json' }).write('['),
    )
    const failure = await page.evaluate((option) => failureOf(createClient().get('/a', { [option]: 200 })), option)
    expect(failure).toMatchObject({ name: 'TimeoutError', option })
  })

  test('a refused connection, a CORS refusal and a cut body are NetworkErrors that may have been sent', async () => {
    const { page } = await open((_, response) =>
      response.writeHead(200, { 'content-length': 99 }).write('cut', () => response.destroy()),
    )
    const withoutCors = await serve((_, response) => json(response, 1))
    for (const url of [await closedUrl(), withoutCors.url, '/cut']) {
      const failures = await page.evaluate(async (url) => {
        const api = withAllSix()
        const calls = [api.get(url), api.post(url, 'a'), api.post(url, 'a', { onUploadProgress() {} })]
        return Promise.all(calls.map(failureOf))
      }, url)
      expect(failures).toMatchObject([4, 1, 1].map((attempts) => ({ name: 'NetworkError', sent: true, attempts })))
    }
  })

  test.for(['fetch', 'XMLHttpRequest'])('a redirect is followed only when allowed, with %s', async (way) => {
    const { page, url, requests } = await open(({ url, body }, response) =>
      url === '/old' ? response.writeHead(307, { location: '/new' }).end() : json(response, String(body)),
    )
    const [followed, direct, ...refused] = await page.evaluate(async (way) => {
      const api = createClient({ onUploadProgress: way === 'fetch' ? undefined : () => {} })
      const brief = ({ data, url, redirected }) => ({ data, url, redirected })
      return [
        brief(await api.post('/old', 'body')),
        brief(await api.post('/direct#part', 'body')),
        await failureOf(api.post('/old', 'body', { redirect: 'error' })),
        await failureOf(api.post('/old', 'body', { redirect: 'manual' })),
      ]
    }, way)
    expect(followed).toEqual({ data: 'body', url: `${url}/new`, redirected: true })
    expect(direct.redirected).toBe(false)
    expect(refused).toMatchObject([{ name: 'RedirectError' }, { name: 'RedirectError' }])
    expect(requests.filter(({ url }) => url === '/new')).toHaveLength(1)
  })

  test('a redirect to another origin drops authorization, but takes a custom header along', async () => {
    const other = await serve((_, response) =>
      json(response, 1, 200, {
        'access-control-allow-origin': '*',
        'access-control-allow-headers': '*, authorization',
      }),
    )
    const { page } = await open((_, response) => response.writeHead(302, { location: other.url }).end())
    await page.evaluate(
      async () => void (await createClient().get('/a', { headers: { authorization: 'a', 'x-key': 'k' } })),
    )
    const { headers } = other.requests.at(-1)
    expect([headers.authorization, headers['x-key']]).toEqual([undefined, 'k'])
  })

  test('upload and download progress count up to the total', async () => {
    const size = 3_000_000
    const { page } = await open(({ body }, response) => response.end(body))
    const { up, down, length } = await page.evaluate(async (size) => {
      const [up, down] = [[], []]
      const options = { onUploadProgress: (at) => up.push(at), onDownloadProgress: (at) => down.push(at) }
      const { data } = await withAllSix().post('/a', new Uint8Array(size), { ...options, responseType: 'bytes' })
      return { up, down, length: data.length }
    }, size)
    const whole = { loaded: size, total: size }
    expect([length, up.at(-1), down.at(-1)]).toEqual([size, whole, whole])
  })

  test('download progress is reported before the body ends', async () => {
    let finish = () => {}
    const { page } = await open((_, response) => {
      response.writeHead(200, { 'content-type': 'application/json', 'content-length': 4 }).write('[1')
      finish = () => response.writableEnded || response.end('2]')
    })
    await page.exposeFunction('finish', () => void finish())
    const seen = await page.evaluate(async () => {
      const seen = []
      await createClient().get('/a', { onDownloadProgress: ({ loaded }) => seen.push(loaded) && globalThis.finish() })
      return seen
    })
    expect(seen).toEqual([2, 4])
  })

  test("`credentials: 'omit'` holds when upload progress is asked for", async () => {
    const { page, context, url, requests } = await open((_, response) => response.writeHead(204).end())
    await context.addCookies([{ name: 'session', value: '1', url }])
    await page.evaluate(async () => {
      const api = createClient({ onUploadProgress() {} })
      await api.post('/a', 'body')
      await api.post('/a', 'body', { fetchOptions: { credentials: 'omit' } })
    })
    expect(requests.map(({ headers }) => headers.cookie)).toEqual(['session=1', undefined])
  })

  test.for(['fetch', 'XMLHttpRequest'])('FormData arrives whole through %s, also when re-sent', async (way) => {
    const { page, requests } = await open((_, response, count) => json(response, count, count === 1 ? 503 : 200))
    await page.evaluate(async (way) => {
      const form = new FormData()
      form.set('title', 'Größe')
      form.set('file', new File(['text'], 'a.txt'))
      await withAllSix().put('/a', form, { onUploadProgress: way === 'fetch' ? undefined : () => {} })
    }, way)
    const { body, headers } = requests[1]
    const form = await new Response(body, { headers: { 'content-type': headers['content-type'] } }).formData()
    expect([form.get('title'), form.get('file').name, await form.get('file').text()]).toEqual([
      'Größe',
      'a.txt',
      'text',
    ])
  })

  test('a stream body that the browser cannot send is refused with the cause', async () => {
    const { page, requests } = await open()
    const failure = await page.evaluate(() => failureOf(withAllSix().put('/a', () => new Blob(['a']).stream())))
    expect(failure).toMatchObject({ name: 'InvalidRequestError', message: expect.stringContaining('Blob') })
    expect(requests).toEqual([])
  })

  test('a browser that would send a stream as text is not given one', async () => {
    const { page } = await open()
    const url = (await closedUrl()).replace('http:', 'https:')
    const names = await page.evaluate(async (url) => {
      const upload = async () => (await failureOf(createClient().put(url, new Blob(['a']).stream()))).name
      const withStreams = await upload()
      globalThis.Request = class extends Request {
        constructor(input, init) {
          super(input, { ...init, body: String(init.body) })
        }
      }
      return [withStreams, await upload()]
    }, url)
    expect(names).toEqual(['NetworkError', 'InvalidRequestError'])
  })

  test('forbidden request headers are dropped, and Set-Cookie is hidden', async () => {
    const { page, requests } = await open((_, response) => json(response, 1, 200, { 'set-cookie': 'a=1' }))
    const shown = await page.evaluate(async () =>
      (await createClient().get('/a', { headers: { cookie: 'own=1' } })).headers.has('set-cookie'),
    )
    expect([shown, requests[0].headers.cookie]).toEqual([false, undefined])
  })

  test("client.fetch takes a Request, gives a Response, and fails with fetch's TypeError", async () => {
    const { page } = await open(({ body }, response, count) => json(response, String(body), count === 1 ? 503 : 404))
    const result = await page.evaluate(
      async (closed) => {
        const response = await withAllSix().fetch(new Request('/a', { method: 'PUT', body: 'body' }))
        const error = await withAllSix()
          .fetch(closed)
          .catch((error) => error)
        return [response instanceof Response, response.status, await response.json(), error.name, error.cause.name]
      },
      await closedUrl(),
    )
    expect(result).toEqual([true, 404, 'body', 'TypeError', 'NetworkError'])
  })
})
