import { expect, test, vi } from 'vitest'
import { setUp } from './setup.js'

test('each token sees only its own response, whatever the tracing headers', async () => {
  const { api, requests } = await setUp({}, { ignoreHeaders: ['X-Span'] })
  for (const [at, user] of ['ann', 'bob', 'ann', 'bob'].entries()) {
    const headers = { authorization: user, 'x-request-id': at, 'x-span': at }
    expect((await api.get('/me', { headers })).data).toMatchObject({ user })
  }
  expect(requests).toHaveLength(2)
})

test.each([
  [true, 2],
  [false, 4],
])('an inner layer that signs in keeps users apart (identity: %s)', async (declares, trips) => {
  vi.spyOn(console, 'warn').mockImplementation(() => {})
  const { api, requests } = await setUp()
  let user = ''
  const signIn = (ctx, next) => {
    ctx.request.headers.set('authorization', user)
    return next()
  }
  api.use(Object.assign(signIn, declares && { identity: async () => user }))
  for (user of ['ann', 'bob', 'ann', 'bob']) expect((await api.get('/me')).data).toMatchObject({ user })
  expect(requests).toHaveLength(trips)
})

test.each([
  [{}, 'miss'],
  [{ 'cache-control': 'max-age=9', vary: 'Accept-Language' }, 'miss'],
  [{ 'cache-control': 'max-age=9' }, 'hit'],
])('after %j, another language is a %s, and both stay', async (headers, second) => {
  const { outcome } = await setUp(headers)
  const ask = (language) => outcome('/a', { headers: { 'accept-language': language } })
  expect([await ask('en'), await ask('fr'), await ask('en'), await ask('fr')]).toEqual(['miss', second, 'hit', 'hit'])
})

test('a hit has no cookie, and nothing that another caller changed', async () => {
  const { api } = await setUp({ 'set-cookie': 'id=1' })
  const first = await api.get<{ count: number }>('/a')
  expect(first.headers.get('set-cookie')).toBe('id=1')
  for (const response of [first, await api.get<{ count: number }>('/a')]) {
    response.data.count = 9
    response.headers.set('x-mine', '1')
  }
  const { data, headers, meta } = await api.get('/a')
  expect([data, headers.has('set-cookie'), headers.has('x-mine'), meta.attempts]).toEqual([
    { count: 1 },
    false,
    false,
    0,
  ])
})

test.each(['shared', 'synthetic', 'redirected'])('a %s response is not stored', async (kind) => {
  const { api, outcome } = await setUp()
  api.use(async (_, next) => {
    const response = await next()
    Object.assign(kind === 'redirected' ? response : response.meta, { [kind]: true })
  })
  expect([await outcome(), await outcome()]).toEqual(['miss', 'miss'])
})

test('a streamed call can hit', async () => {
  const { api } = await setUp()
  await api.get('/a')
  expect(await new Response((await api.stream('/a')).stream).json()).toEqual({ count: 1 })
})
