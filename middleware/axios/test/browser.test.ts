import { expect, test } from 'vitest'
import { describeInBrowser } from '../../../test/support/browser.js'
import { json, serve } from '../../../test/support/server.js'
import { site } from './site.js'

describeInBrowser('axiosAdapter in Chromium', new URL('entry.js', import.meta.url), (open) => {
  test("gives a page what axios's own adapter gives it", async () => {
    const { page, requests } = await open(site)
    async function through(isOurs) {
      const outcomes = await page.evaluate(async (isOurs) => {
        const http = axios.create({ adapter: isOurs ? axiosAdapter(createClient()) : 'xhr' })
        const show = async (data) => {
          if (data instanceof Blob) return [data.type, await data.text()]
          return data instanceof ArrayBuffer ? [...new Uint8Array(data)] : (data?.title ?? data)
        }
        const types = ['json', 'text', 'arraybuffer', 'blob', 'document']
        const calls = [
          ...types.flatMap((responseType) => ['/a', '/html'].map((url) => ({ url, responseType }))),
          { url: 'a', baseURL: '/v1', params: { a: [1] }, auth: { username: 'me', password: 'é' } },
          { url: '/a', method: 'post', data: { a: 1 } },
          { url: '/a', method: 'post' },
          { url: '/status/404' },
          { url: '/cut' },
          { url: '/silent?1', timeout: 500 },
          { url: '/silent?2', abortIn: 500 },
        ]
        const outcomes = []
        for (const { abortIn, ...config } of calls) {
          const outcome = http({ ...config, signal: abortIn && AbortSignal.timeout(abortIn) }).then(
            async ({ status, data, request }) => [status, await show(data), request.responseURL],
            (error) => [error instanceof axios.AxiosError, error.code, error.message, error.response?.data],
          )
          outcomes.push(await outcome)
        }
        return outcomes
      }, isOurs)
      const sent = requests
        .splice(0)
        .map(({ url, headers, body }) => [url, headers.authorization, headers['content-type'], String(body)])
      return { outcomes, sent }
    }
    const expected = await through(false)
    expect(expected.sent).toHaveLength(17)
    expect(await through(true)).toEqual(expected)
  })

  test('sends the XSRF token and cookies to another origin only when told to', async () => {
    const { page, requests, context, url } = await open(site)
    const other = await serve((_, response) =>
      json(response, {}, 200, {
        'access-control-allow-origin': url,
        'access-control-allow-credentials': 'true',
        'access-control-allow-headers': 'x-xsrf-token',
      }),
    )
    await context.addCookies([{ name: 'XSRF-TOKEN', value: 'a%3D', url }])
    await page.evaluate(async (baseUrl) => {
      await axios.get('/a', { adapter: axiosAdapter(createClient()) })
      const http = axios.create({ adapter: axiosAdapter(createClient({ baseUrl })) })
      for (const config of [{}, { withCredentials: true }, { withXSRFToken: true }]) await http.get('/a', config)
    }, other.url)
    const reads = [...requests, ...other.requests].filter(({ method }) => method === 'GET')
    expect(reads.map(({ headers }) => [headers['x-xsrf-token'], !!headers.cookie])).toEqual([
      ['a=', true],
      [undefined, false],
      [undefined, true],
      ['a=', false],
    ])
  })

  test('replays a form after a refresh, with progress, and streams the answer', async () => {
    const { page, requests } = await open((_, response, count) => json(response, 'done', count === 1 ? 401 : 200))
    const result = await page.evaluate(async () => {
      const adapter = axiosAdapter(createClient({ baseUrl: '/' }).use(auth({ token: 'old', refresh: () => 'new' })))
      const shares = []
      const config = { adapter, responseType: 'stream', onUploadProgress: ({ progress }) => shares.push(progress) }
      const { data } = await axios.postForm('/files', { file: new Blob(['x'.repeat(100_000)]) }, config)
      return [await new Response(data).json(), shares.filter((share) => share === 1).length]
    })
    expect(result).toEqual(['done', 2])
    expect(requests[1].headers['content-type']).toMatch(/^multipart\/form-data; boundary=/)
    expect(requests[1].body.length).toBeGreaterThan(100_000)
  })
})
