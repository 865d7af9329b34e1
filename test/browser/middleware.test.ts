import { expect, test } from 'vitest'
import { describeInBrowser } from '../support/browser.js'
import { json, serve } from '../support/server.js'

describeInBrowser('the six main middleware in Chromium', new URL('entry.js', import.meta.url), (open) => {
  test('auth refreshes a token once for all waiting calls, under a relative baseUrl', async () => {
    const { page } = await open(({ headers, url }, response) =>
      json(response, url, headers.authorization === 'Bearer new1' ? 200 : 401),
    )
    const result = await page.evaluate(async () => {
      let refreshes = 0
      const api = withAllSix({ baseUrl: '/v1' }, { auth: { token: 'old', refresh: () => `new${++refreshes}` } })
      const responses = await Promise.all([api.get('a'), api.get('/b')])
      return [refreshes, ...responses.map(({ data }) => data)]
    })
    expect(result).toEqual([1, '/v1/a', '/v1/b'])
  })

  test('a cookie session is refreshed once, and expires once when that is refused', async () => {
    let canRefresh = true
    const { page, context, requests } = await open(({ url, headers }, response) => {
      if (url !== '/refresh') return json(response, url, headers.cookie === 'session=new' ? 200 : 401)
      return canRefresh ? json(response, true, 200, { 'set-cookie': 'session=new; HttpOnly' }) : json(response, 0, 401)
    })
    const data = await page.evaluate(async () => {
      const refresh = () => api.post('refresh', undefined, { auth: false }).then(() => true)
      globalThis.expiries = 0
      globalThis.api = withAllSix({ baseUrl: '/' }, { auth: { refresh, onExpired: () => expiries++ } })
      return (await Promise.all([api.get('a'), api.get('b'), api.post('c', {})])).map(({ data }) => data)
    })
    expect(data).toEqual(['/a', '/b', '/c'])
    expect(requests.filter(({ url }) => url === '/refresh')).toHaveLength(1)

    canRefresh = false
    await context.clearCookies()
    expect(await page.evaluate(async () => [(await failureOf(api.get('d'))).status, expiries])).toEqual([401, 1])
  })

  test('dedupe joins concurrent calls, cache answers later ones, and a write invalidates', async () => {
    const { page } = await open((_, response, count) => json(response, count))
    const data = await page.evaluate(async () => {
      const api = withAllSix({ baseUrl: '/v1' })
      const joined = await Promise.all([api.get('a'), api.get('a')])
      return [...joined, await api.get('a'), await api.put('a', {}), await api.get('a')].map(({ data }) => data)
    })
    expect(data).toEqual([1, 1, 1, 2, 3])
  })

  test('cache cannot see a cookie change until clear()', async () => {
    const { page } = await open(({ headers }, response) => json(response, headers.cookie ?? 'nobody'))
    const data = await page.evaluate(async () => {
      const responses = cache()
      const api = createClient().use(responses)
      await api.get('/me')
      await cookieStore.set('user', 'ada')
      const before = await api.get('/me')
      await responses.clear()
      return [before.data, (await api.get('/me')).data]
    })
    expect(data).toEqual(['nobody', 'user=ada'])
  })

  test('cache revalidates on its own origin', async () => {
    const { page } = await open(({ headers }, response) => {
      if (headers['if-none-match']) response.writeHead(304, { etag: '"1"' }).end()
      else json(response, 'body', 200, { etag: '"1"', 'cache-control': 'no-cache' })
    })
    const second = await page.evaluate(async () => {
      const api = withAllSix()
      await api.get('/a')
      const { data, meta } = await api.get('/a')
      return [data, meta.cache]
    })
    expect(second).toEqual(['body', 'revalidated'])
  })

  test('retry re-sends after a 503', async () => {
    const { page } = await open((_, response, count) => json(response, count, count < 3 ? 503 : 200))
    expect(await page.evaluate(async () => (await withAllSix().get('/a')).data)).toBe(3)
  })

  test('retryAfter re-sends a refused POST, and not early', async () => {
    const times = []
    const { page } = await open((_, response, count) => {
      times.push(Date.now())
      json(response, count, count === 1 ? 429 : 200, count === 1 ? { 'retry-after': '0.3' } : {})
    })
    expect(await page.evaluate(async () => (await withAllSix().post('/a', {})).data)).toBe(2)
    expect(times[1] - times[0]).toBeGreaterThanOrEqual(299)
  })

  test('circuitBreaker opens, and closes after a good probe', async () => {
    const { page, requests } = await open((_, response, count) => json(response, count, count < 3 ? 500 : 200))
    const names = await page.evaluate(async () => {
      globalThis.api = withAllSix(
        {},
        { retry: { retries: 0 }, circuitBreaker: { consecutiveFailures: 2, cooldown: 1000 } },
      )
      const fail = async () => (await failureOf(api.get('/a'))).name
      return [await fail(), await fail(), await fail()]
    })
    expect(names).toEqual(['ServerError', 'ServerError', 'CircuitOpenError'])
    expect(requests).toHaveLength(2)
    const probe = () => page.evaluate(() => api.get('/a').then(({ data }) => data, String))
    await expect.poll(probe, { timeout: 15_000 }).toBe(3)
  })

  test('no layer makes a cross-origin GET need a preflight', async () => {
    const { page, url } = await open()
    const other = await serve(({ headers }, response, count) => {
      response.setHeader('access-control-allow-origin', url).setHeader('access-control-allow-credentials', 'true')
      response.setHeader('access-control-expose-headers', 'etag').setHeader('cache-control', 'no-cache')
      if (count === 1) json(response, 0, 401, { 'set-cookie': 'session=1' })
      else if (count === 2) json(response, 0, 503)
      else if (headers['if-none-match']) response.writeHead(304, { etag: '"1"' }).end()
      else json(response, headers.cookie, 200, { etag: '"1"' })
    })
    const data = await page.evaluate(async (baseUrl) => {
      const layers = { auth: { refresh: () => true }, retry: { idempotencyKey: true } }
      const api = withAllSix({ baseUrl, fetchOptions: { credentials: 'include' } }, layers)
      const data = []
      for (const cache of [undefined, undefined, 'no-cache', 'reload', 'no-store', false])
        data.push((await api.get('a', { cache })).data)
      return [...data, await (await api.fetch(`${baseUrl}/a`)).json()]
    }, other.url)
    expect(data).toEqual(Array(7).fill('session=1'))
    expect(other.requests.map(({ method }) => method)).toEqual(Array(9).fill('GET'))
    expect(other.requests[3].headers['if-none-match']).toBe('"1"')

    // The server does see a preflight when one is due.
    await page.evaluate((url) => failureOf(createClient().get(url, { headers: { 'x-own': '1' } })), other.url)
    expect(other.requests.at(-1).method).toBe('OPTIONS')
  })

  test("`cache: 'no-cache'` gets past the browser's own cache, and `cache: false` does not", async () => {
    const { page } = await open((_, response, count) => json(response, count, 200, { 'cache-control': 'max-age=600' }))
    const data = await page.evaluate(async () => {
      const get = async (cache) => (await withAllSix().get('/a', { cache })).data
      return [await get(), await get(false), await get('no-cache')]
    })
    expect(data).toEqual([1, 1, 2])
  })

  test('Retry-After is seen across origins only when exposed', async () => {
    const { page } = await open()
    const other = await serve(({ url }, response) => {
      const cors = { 'access-control-allow-origin': '*', 'access-control-expose-headers': url.slice(1) }
      json(response, 0, 429, { ...cors, 'retry-after': '7' })
    })
    const waitAt = (url) =>
      page.evaluate(
        (url) =>
          createClient()
            .get(url)
            .catch((error) => error.retryAfterMs),
        url,
      )
    expect(await waitAt(`${other.url}/etag`)).toBeUndefined()
    expect(await waitAt(`${other.url}/retry-after`)).toBe(7000)
  })
})
