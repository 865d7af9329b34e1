import { inspect } from 'node:util'
import { cache } from 'shallot-http/cache'
import { hedge } from 'shallot-http/hedge'
import { standard } from 'shallot-http/standard'
import { describe, expect, test } from 'vitest'
import { failureOf, json, serve } from '../../../test/support/server.js'
import { aws, keyNamed, refuse, signer, timeOf } from './aws.js'

const moveTo = (response, location, status = 307) => response.writeHead(status, { location }).end()

describe.each(['before', 'after'])('%s standard()', (place) => {
  const around = (layer, ...others) =>
    place === 'before' ? [layer, standard(), ...others] : [standard(), ...others, layer]

  test('redirects and retries are signed afresh, after the wait', async () => {
    const { client, requests } = await aws((_, response, count) => {
      if (count === 1) return refuse(response, 503, 'SlowDown', { 'retry-after': '1' })
      if (count < 4) return moveTo(response, `/moved ${count}?a=b+c`, count === 2 ? 307 : 303)
    })
    expect((await client(...around(signer())).put('/a', { n: 1 })).data).toBe('ann')
    expect(requests.map(({ method }) => method)).toEqual(['PUT', 'PUT', 'PUT', 'GET'])
    expect(timeOf(requests[1])).toBeGreaterThan(timeOf(requests[0]))
  })

  test('a hedge is signed', async () => {
    const { client } = await aws((_, __, count) => count === 1)
    expect((await client(...around(signer(), hedge({ after: 20 }))).get('/a')).data).toBe('ann')
  })

  test('calls share a response only if they have the same key', async () => {
    const { client, requests } = await aws()
    let key = keyNamed('ann')
    const api = client(...around(signer({ credentials: () => key })))
    await Promise.all([api.get('/a+b'), api.get('/a+b')])
    expect((await api.get('/a+b')).meta.cache).toBe('hit')
    expect(requests).toHaveLength(1)
    key = keyNamed('bob')
    expect((await api.get('/a+b')).data).toBe('bob')
    key = keyNamed('ann', { secretAccessKey: 'a guess' })
    await expect(api.get('/a+b')).rejects.toMatchObject({ status: 403 })
  })

  test('a clock that is off is corrected once, for later calls too', async () => {
    const serverNow = () => Date.now() + 3_600_000
    const { client, requests } = await aws(
      (seen, response) =>
        Math.abs(timeOf(seen) - serverNow()) > 900_000 &&
        refuse(response, 403, 'RequestTimeTooSkewed', { date: new Date(serverNow()).toUTCString() }),
    )
    const api = client(...around(signer()))
    await api.post('/a', 'text')
    await api.post('/a', 'text')
    await client(...around(signer())).head('/a')
    expect(requests.map(({ method }) => method)).toEqual(['POST', 'POST', 'POST', 'HEAD', 'HEAD'])
  })
})

test('a refusal is sent again at most once, and only if a new signature may mend it', async () => {
  const { client, requests } = await aws(({ url }, response) => refuse(response, 403, url.slice(1)))
  const api = client(signer())
  for (const code of ['AccessDenied', 'ExpiredToken', 'RequestTimeTooSkewed']) await failureOf(api.post(`/${code}`))
  const error = await failureOf(api.put('/RequestTimeTooSkewed', new Blob(['a']).stream()))
  expect(error.status).toBe(403)
  expect(requests).toHaveLength(5)
})

test('another origin gets no signature, and cannot have one made', async () => {
  const other = await serve((_, response) => moveTo(response, `${home.url}/private`))
  const home = await aws((_, response) => moveTo(response, other.url))
  const api = home.client(signer({ credentials: keyNamed('ann', { sessionToken: 'made-up-token' }) }))
  await expect(api.delete('/a')).rejects.toMatchObject({ status: 403 })
  await expect(api.delete(other.url, { allowOrigins: [other.url] })).rejects.toMatchObject({ status: 403 })
  for (const { headers } of [...other.requests, ...home.requests.slice(1)]) {
    expect(Object.keys(headers).join()).not.toMatch(/authorization|x-amz/)
  }
})

test('a redirect among `origins` is signed, and a presigned URL is left alone', async () => {
  const other = await aws()
  const home = await aws((_, response) => moveTo(response, other.url))
  const api = home.client(signer({ origins: [home.url, other.url] }))
  expect((await api.get('/a')).data).toBe('ann')
  await failureOf(api.get('/a+b?X-Amz-Signature=5ec2e7'))
  expect(home.requests[1].url).toBe('/a+b?X-Amz-Signature=5ec2e7')
  expect(home.requests[1].headers.authorization).toBeUndefined()
})

test('no secret is in an error, an identity or a store', async () => {
  const { client } = await aws(({ url, headers }, response) => {
    if (url === '/bad') json(response, { message: `Signed ${headers['x-amz-security-token']}` }, 403)
    return url === '/bad'
  })
  const stored = []
  const store = { getEntry() {}, setEntry: (...all) => stored.push(all), dropEntries() {}, listLabels: () => [] }
  const seen = []
  const look = async (ctx, next) => {
    seen.push(await ctx.identity())
    return next()
  }
  const credentials = keyNamed('ann', { sessionToken: 'made-up-token' })
  const api = client(look, cache({ store }), signer({ credentials }))
  await api.get('/good')
  const error = await failureOf(api.get('/bad'))
  expect(stored).toHaveLength(1)
  expect(inspect([seen, stored, error, JSON.stringify(error)], { depth: 9 })).not.toContain('made-up')
})
