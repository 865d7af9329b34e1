import { createClient, InvalidRequestError, identify } from 'shallot-http'
import { auth } from 'shallot-http/auth'
import { cache } from 'shallot-http/cache'
import { cookies } from 'shallot-http/cookies'
import { dedupe } from 'shallot-http/dedupe'
import { CookieJar, MemoryCookieStore } from 'tough-cookie'
import { describe, expect, test, vi } from 'vitest'
import { failureOf, json, serve } from '../../../test/support/server.js'

function slowJar() {
  const store = new MemoryCookieStore()
  store.synchronous = false
  for (const name of ['findCookie', 'findCookies', 'putCookie']) {
    const original = store[name].bind(store)
    store[name] = (...args) => new Promise((resolve) => setImmediate(() => resolve(original(...args))))
  }
  return new CookieJar(store)
}

/** Answers with the cookies that it got. `?set=` sets one, `?to=` redirects and `?status=` is the status. */
const site = () =>
  serve(({ url, headers }, response) => {
    const query = new URL(url, 'http://x').searchParams
    response.setHeader('set-cookie', query.getAll('set'))
    if (query.has('to')) response.writeHead(302, { location: query.get('to') }).end()
    else json(response, headers.cookie ?? '', Number(query.get('status') ?? 200))
  })

const clientOf = (baseUrl, layers) => layers.reduce((client, layer) => client.use(layer), createClient({ baseUrl }))

describe.each([
  ['a synchronous jar', () => new CookieJar()],
  ['an asynchronous jar', slowJar],
])('%s', (_, newJar) => {
  test('keeps a cookie from a redirect hop and from an error, and skips a bad one', async () => {
    const api = clientOf((await site()).url, [cookies(newJar())])
    expect((await api.get('/', { query: { set: 'a=1', to: '/' } })).data).toBe('a=1')
    const set = ['nonsense', 'x=1; Domain=example.com', 'b=2; Expires=Fri, 01 Jan 2100 00:00:00 GMT']
    expect((await failureOf(api.get('/', { query: { set, status: 500 } }))).status).toBe(500)
    expect((await api.get('/')).data).toBe('a=1; b=2')
  })

  test('sends each hop its own cookies', async () => {
    const [home, other] = [await site(), await site()]
    const jar = newJar()
    await jar.setCookie('home=1; Path=/home', home.url)
    await jar.setCookie('other=1; Path=/other', other.url)
    await jar.setCookie('far=1', 'http://example.com')
    const api = clientOf(home.url, [cookies(jar)])
    const { data } = await api.get('/home', { query: { to: `${other.url}/other` }, headers: { cookie: 'own=1' } })
    expect([home.requests[0].headers.cookie, data]).toEqual(['own=1; home=1', 'other=1'])
  })

  test("the call's own cookie wins, and cookies: false leaves the jar out", async () => {
    const api = clientOf((await site()).url, [cookies(newJar())])
    await api.get('/', { query: { set: ['a=1', 'b=2'] } })
    expect((await api.get('/', { headers: { cookie: 'b=mine;' } })).data).toBe('b=mine; a=1')
    expect((await api.get('/?set=c=3', { cookies: false })).data).toBe('')
    expect((await api.get('/')).data).toBe('a=1; b=2')
  })

  describe.each([
    ['outside', (jar, others) => [cookies(jar), ...others]],
    ['inside', (jar, others) => [...others, cookies(jar)]],
  ])('%s other layers', (_, order) => {
    test('two empty jars share no flight and no entry', async () => {
      const { url } = await serve((_, response, count) => json(response, count, 200, { 'set-cookie': `id=${count}` }))
      const shared = [cache(), dedupe()]
      const base = createClient({ baseUrl: url })
      const jars = [newJar(), newJar(), newJar()]
      const get = (jar) =>
        order(jar, shared)
          .reduce((client, layer) => client.use(layer), base.extend())
          .get('/')
      await Promise.all([get(jars[0]), get(jars[1])])
      await get(jars[2])
      const held = await Promise.all(jars.map((jar) => jar.getCookieString(url)))
      expect(held.sort()).toEqual(['id=1', 'id=2', 'id=3'])
    })

    test('one session shares flights and entries, and the next sees none of them', async () => {
      const { url, requests } = await site()
      const jar = newJar()
      const api = clientOf(url, order(jar, [cache(), dedupe()]))
      await jar.setCookie('sid=ann', url)
      await Promise.all([api.get('/me'), api.get('/me')])
      expect((await api.get('/me')).data).toBe('sid=ann')
      expect(requests).toHaveLength(1)
      await api.post('/session/new?set=sid=bob;Path=/')
      expect((await api.get('/me')).data).toBe('sid=bob')
      await jar.setCookie('sid=cy', url)
      expect((await api.get('/me')).data).toBe('sid=cy')
    })

    test('an answer fetched across a sign-in is not found after the sign-out', async () => {
      const { url } = await site()
      const jar = newJar()
      const signIn = vi.fn().mockImplementationOnce(() => jar.setCookie('sid=ann', url))
      const meanwhile = async (_, next) => {
        await signIn()
        return next()
      }
      const api = clientOf(url, order(jar, [cache(), meanwhile]))
      expect((await api.get('/me')).data).toBe('sid=ann')
      await jar.removeAllCookies()
      expect((await api.get('/me')).data).toBe('')
    })

    test('an emptied jar gets its cookie again, not a cached answer without it', async () => {
      const { url } = await site()
      const jar = newJar()
      const api = clientOf(url, order(jar, [cache()]))
      await api.get('/?set=a=1')
      await jar.removeAllCookies()
      await api.get('/?set=a=1')
      expect(await jar.getCookieString(url)).toBe('a=1')
    })

    test.each([
      ['auth', (session) => [session]],
      ['auth, cache, dedupe', (session) => [session, cache(), dedupe()]],
      ['cache, dedupe, auth', (session) => [cache(), dedupe(), session]],
    ])('%s: 50 expired calls with late 401s cause one refresh', async (_, stack) => {
      const held = []
      const refuse = (responses) => responses.map((response) => json(response, {}, 401))
      const { url } = await serve(({ url, headers }, response) => {
        if (url === '/refresh') return json(response, {}, 200, { 'set-cookie': 'sid=new' })
        if (headers.cookie !== 'sid=new') return held.push(response) === 50 && refuse(held.splice(0, 25))
        // The other half is refused only now that a replay has come with the new cookie.
        refuse(held.splice(0))
        return json(response, url)
      })
      const jar = newJar()
      await jar.setCookie('sid=old', url)
      const refresh = vi.fn(async () => (await api.post('/refresh', {}, { auth: false })).ok)
      const api = clientOf(url, order(jar, stack(auth({ refresh }))))
      const paths = Array.from({ length: 50 }, (_, at) => `/item/${at}`)
      expect(await Promise.all(paths.map(async (path) => (await api.get(path)).data))).toEqual(paths)
      expect(refresh).toHaveBeenCalledTimes(1)
    })
  })
})

test('the identity of a synchronous jar is synchronous, and not that of a like jar in another process', async () => {
  const { url } = await site()
  const keys = []
  const spy = (ctx, next) => {
    keys.push((identify(ctx) as { key: string }).key)
    return next()
  }
  const base = createClient({ baseUrl: url }).use(spy)
  for (let process = 0; process < 2; process++) {
    // A fresh copy of the module starts as another process would.
    vi.resetModules()
    const api = base.extend().use((await import('shallot-http/cookies')).cookies(new CookieJar()))
    await api.get('/')
    await api.get('/')
  }
  expect(keys[0]).toBeTypeOf('string')
  expect(keys.map((key) => key === keys[0])).toEqual([true, true, false, false])
})

test('a store that fails, fails the call', async () => {
  const failure = new Error('disk full')
  const jar = { getCookieString: () => '', setCookie: () => Promise.reject(failure) }
  expect(await failureOf(clientOf((await site()).url, [cookies(jar)]).get('/?set=a=1'))).toBe(failure)
})

test('refuses what is not a jar', () => {
  for (const jar of [undefined, {}, CookieJar]) expect(() => cookies(jar as never)).toThrow(InvalidRequestError)
})
