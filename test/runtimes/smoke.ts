import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { closedUrl, json, serve } from '../support/server.js'

/** The tests that every runtime passes. `start` runs one scenario of programs/scenarios.mjs there. */
export function smokeTests(start: (scenario: string, url: string) => Promise<{ stdout: string }>) {
  const outcome = async (scenario: string, url: string) => JSON.parse((await start(scenario, url)).stdout)

  test('uses fetch by default', async () => {
    const { url } = await serve((_, response) => json(response, {}))
    expect(await outcome('transport', url)).toBe('fetch')
  })

  test('retries a failure, then answers from the cache', async () => {
    const { url, requests } = await serve((_, response, count) => json(response, { count }, count < 3 ? 500 : 200))
    expect(await outcome('twice', url)).toMatchObject([
      { data: { count: 3 }, attempts: 3, cache: 'miss' },
      { data: { count: 3 }, cache: 'hit' },
    ])
    expect(requests).toHaveLength(3)
  })

  test('shares one flight, and decodes its body once', async () => {
    const headers = { 'content-type': 'application/json', 'content-encoding': 'gzip', 'cache-control': 'no-store' }
    const { url, requests } = await serve((_, response) => response.writeHead(200, headers).end(gzipSync('[1]')))
    expect(await outcome('together', url)).toMatchObject([{ data: [1] }, { data: [1], shared: true }])
    expect(requests).toHaveLength(1)
  })

  test('sends a body again after a token refresh and after a Retry-After', async () => {
    const { url, requests } = await serve(({ body }, response, count) =>
      json(response, JSON.parse(String(body)), [401, 429, 201][count - 1], count === 2 ? { 'retry-after': '0' } : {}),
    )
    expect(await outcome('post', url)).toEqual({ name: 'Zoë' })
    expect(requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer old', 'Bearer new', 'Bearer new'])
  })

  test('follows a redirect to another origin without the credentials', async () => {
    const target = await serve((_, response) => json(response, 'moved'))
    const location = `${target.url}/there`
    const { url, requests } = await serve((_, response) => response.writeHead(302, { location }).end())
    expect(await outcome('redirect', url)).toEqual({ data: 'moved', url: location, redirected: true })
    expect(requests[0].headers).toMatchObject({ authorization: 'Bearer old', 'x-api-key': 'secret' })
    expect(target.requests[0].headers).not.toHaveProperty('authorization')
    expect(target.requests[0].headers).not.toHaveProperty('x-api-key')
  })

  test('a refused connection is a NetworkError, and is retried', async () => {
    expect(await outcome('failure', await closedUrl())).toMatchObject({ isNetworkError: true, attempts: 2 })
  })

  test('a silent server is a TimeoutError', async () => {
    const { url } = await serve(() => {})
    expect(await outcome('timeout', url)).toBe('TimeoutError')
  })
}
