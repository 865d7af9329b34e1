import { createClient, status } from 'shallot-http'
import { balance } from 'shallot-http/balance'
import { debug } from 'shallot-http/debug'
import { paginate } from 'shallot-http/paginate'
import { standard } from 'shallot-http/standard'
import { checkMiddleware } from 'shallot-http/testing'
import { expect, test } from 'vitest'
import { closedUrl, json, serve } from '../../../test/support/server.js'

/** Two replicas, behind a `baseUrl` at which nothing listens. */
async function setUp(first, second = first) {
  const servers = [await serve(first), await serve(second)]
  const baseUrl = await closedUrl()
  return {
    servers,
    baseUrl,
    api: createClient({ baseUrl }),
    layer: balance({ origins: servers.map(({ url }) => url) }),
  }
}
const ok = (_seen, response) => json(response, {})
const away = (_seen, response) => json(response, {}, 503, { 'retry-after': '30' })

test('passes checkMiddleware', async () => {
  const make = () => balance({ origins: ['http://127.0.0.1:1', 'http://127.0.0.1:2'] })
  await expect(checkMiddleware(make, { options: { baseUrl: 'http://127.0.0.1:3' } })).resolves.toBeUndefined()
})

test.each([
  ['alone', (layer) => [layer]],
  ['after standard()', (layer) => [standard(), layer]],
  ['before standard()', (layer) => [layer, standard()]],
])('%s, a 503 with Retry-After from one of two replicas fails no call', async (_, order) => {
  const { api, layer, servers } = await setUp(away, ok)
  for (const each of order(layer)) api.use(each)
  const burst = () => Promise.all(Array.from({ length: 20 }, (_, n) => api.get(`/${n}`)))
  await burst()
  const { length } = servers[0].requests
  await burst()
  expect(length).toBeGreaterThan(0)
  expect(servers[0].requests).toHaveLength(length)
})

test("a write that cannot move on pauses no other call for one replica's wait", async () => {
  const [first, second] = [await serve(away), await serve(ok)]
  const api = createClient({ baseUrl: await closedUrl() }).use(standard())
  api.use(balance({ origins: [first.url], backups: [second.url] }))
  await expect(api.post('/orders', {})).rejects.toMatchObject({ status: 503 })
  expect(second.requests).toEqual([])
  expect((await api.get('/orders')).status).toBe(200)
})

test('credentials reach each replica, and no origin that one redirects to', async () => {
  const outsider = await serve(ok)
  const { api, layer, servers } = await setUp((_, response) =>
    response.writeHead(302, { location: outsider.url }).end(),
  )
  api.use(standard({ auth: { token: 'secret' } })).use(layer)
  const headers = { cookie: 'id=secret', 'x-api-key': 'secret' }
  await Promise.all(Array.from({ length: 10 }, (_, n) => api.get(`/${n}`, { headers })))
  for (const { requests } of servers)
    expect(requests[0].headers).toMatchObject({ ...headers, authorization: 'Bearer secret' })
  expect(outsider.requests).toHaveLength(10)
  expect(JSON.stringify(outsider.requests)).not.toContain('secret')
})

test('the cache, dedupe and the response see one origin, and the path stays a path', async () => {
  const { api, layer, servers, baseUrl } = await setUp((_, response) =>
    json(response, {}, 200, { 'cache-control': 'max-age=60' }),
  )
  api.use(standard()).use(layer)
  const url = `${baseUrl}//127.0.0.1:1/x?q=1`
  const [response] = await Promise.all([api.get(url), api.get(url), api.get(url)])
  expect(response.url).toBe(url)
  expect((await api.get(url)).meta.cache).toBe('hit')
  expect(servers.flatMap(({ requests }) => requests)).toMatchObject([{ url: '//127.0.0.1:1/x?q=1' }])
})

test('a write that is redirected to the leader arrives once, with its credentials', async () => {
  const leader = await serve(ok)
  const follower = await serve(({ url }, response) => response.writeHead(307, { location: leader.url + url }).end())
  const baseUrl = await closedUrl()
  const api = createClient({ baseUrl }).use(standard({ auth: { token: 'secret' } }))
  api.use(balance({ origins: [follower.url], backups: [leader.url] }))
  expect((await api.post('/orders?a=1', {})).url).toBe(`${baseUrl}/orders?a=1`)
  expect(leader.requests).toMatchObject([{ method: 'POST', headers: { authorization: 'Bearer secret' } }])
  expect((await api.get('/x', { redirect: 'manual' })).headers.get('location')).toBe(`${leader.url}/x`)
})

test("a redirect to the service's own name stays with the replica, and keeps its credentials", async () => {
  const { api, layer, servers, baseUrl } = await setUp((seen, response) =>
    seen.url === '/a' ? response.writeHead(301, { location: `${baseUrl}/a/` }).end() : ok(seen, response),
  )
  await api.use(layer).get('/a', { headers: { 'x-api-key': 'secret' } })
  expect(servers.find(({ requests }) => requests.length > 0).requests).toMatchObject([
    { url: '/a' },
    { url: '/a/', headers: { 'x-api-key': 'secret' } },
  ])
})

test('the Location of what a replica created can be called', async () => {
  const { api, layer, baseUrl } = await setUp(({ headers }, response) =>
    json(response, {}, 201, { location: `http://${headers.host}/orders/7` }),
  )
  expect((await api.use(layer).post('/orders', {})).headers.get('location')).toBe(`${baseUrl}/orders/7`)
})

test.each([
  ['is relative', () => ''],
  ['names the replica', (host) => `http://${host}`],
])('paginate() follows a link that %s', async (_, originOf) => {
  const { api, layer } = await setUp(({ url, headers }, response) =>
    json(response, [url], 200, url === '/1' ? { link: `<${originOf(headers.host)}/2>; rel="next"` } : {}),
  )
  const items = []
  for await (const item of paginate(api.use(layer), '/1')) items.push(item)
  expect(items).toEqual(['/1', '/2'])
})

test('a stream counts until its headers', async () => {
  const { api, layer } = await setUp((_, response) => response.writeHead(200).write('first'))
  const response = await api.use(layer).stream('/events')
  expect(status(api).balance).toMatchObject([{ running: 0 }, { running: 0 }])
  await response.stream.cancel()
})

test('debug() shows why a call moved', async () => {
  const [first, second] = [await serve(away), await serve(ok)]
  const written = []
  const api = createClient().use(debug({ write: (text) => written.push(text) }))
  await api.use(balance({ origins: [first.url], backups: [second.url] })).get(first.url)
  expect(written.join()).toMatch(/rests for \d+ ms.*moving on to .* after a 503/s)
})
