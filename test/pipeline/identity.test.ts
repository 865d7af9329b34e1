import { compose, createClient, HttpResponse, identify, NetworkError, undiciTransport } from 'shallot-http'
import { describe, expect, test, vi } from 'vitest'
import { failureOf } from '../support/server.js'

const URL = 'http://127.0.0.1/'
const transport = async () => new HttpResponse({ body: 'from the server' })
const declared = (layer, identity) => Object.assign((ctx, next) => layer(ctx, next), { identity })
const passOn = (_ctx, next) => next()
const setting = (name) =>
  function setter(ctx, next) {
    ctx.request.headers.set(name, 'value')
    return next()
  }

/** What a sharing layer would learn from outside `inner`. */
async function observe(inner = [], options = {}, ignoreHeaders = undefined) {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  let seen
  await createClient({ transport })
    .use(async (ctx, next) => {
      const caller = await identify(ctx, { ignoreHeaders })
      const owner = caller.ownerOf(await next().catch((error) => error))
      seen = { key: caller.key, owner: owner?.key, identity: await ctx.identity() }
      return new HttpResponse()
    })
    .use(compose(inner))
    .get(URL, options)
  return { ...seen, warnings: warn.mock.calls.flat() }
}
const keyOf = async (...given) => (await observe(...given)).key

describe("a caller's key", () => {
  test('differs by any header, but not by its case or order', async () => {
    const key = await keyOf([], { headers: { 'x-a': '1', 'x-b': '2' } })
    expect(await keyOf([], { headers: { 'X-B': '2', 'X-A': '1' } })).toBe(key)
    expect(await keyOf([], { headers: { 'x-a': '1', 'x-b': '3' } })).not.toBe(key)
  })

  test("leaves out tracing headers, the protocol's own, and ignoreHeaders", async () => {
    const headers = { traceparent: '1', 'x-request-id': '2', accept: 'text/html', range: 'bytes=0-1', 'x-mine': '3' }
    expect(await keyOf([], { headers }, ['X-Mine'])).toBe(await keyOf())
  })

  test('differs by the identity of a layer further in, sync or async, and holds none of it', async () => {
    const alice = await observe([declared(passOn, () => 'alice')])
    expect(await keyOf([declared(passOn, async () => 'alice')])).toBe(alice.key)
    expect(await keyOf([declared(passOn, () => 'bob')])).not.toBe(alice.key)
    expect(alice.identity).toContain('alice')
    expect(alice.key).toMatch(/^[\da-f]{64}$/)
  })

  test('tells which layer named whom', async () => {
    const [seven, nobody] = [() => declared(passOn, () => '7'), () => declared(passOn, () => undefined)]
    expect(await keyOf([seven(), nobody()])).not.toBe(await keyOf([nobody(), seven()]))
  })

  test('differs by transport, unless their settings are equal', async () => {
    const keyOn = (transport) =>
      keyOf(
        [
          declared(
            () => new HttpResponse(),
            () => null,
          ),
        ],
        { transport },
      )
    const keys = await Promise.all(
      [
        {},
        {},
        { socketPath: '/a' },
        { tls: { cert: 'a' } },
        { tls: { cert: 'b' } },
        { tls: { checkServerIdentity() {} } },
      ]
        .map(undiciTransport)
        .concat(async () => {})
        .map(keyOn),
    )
    expect(keys[0]).toBe(keys[1])
    expect(new Set(keys).size).toBe(6)
  })

  test('cannot be made from an identity that is an object', async () => {
    expect((await failureOf(observe([declared(passOn, () => ({ id: 1 }))]))).message).toMatch(
      /identity.*must return a string/,
    )
  })
})

describe('ownerOf', () => {
  const forking = (ctx, next) => next(ctx.fork())
  const onHop = (ctx, next) => ctx.onEachHop(setting('cookie')) ?? next()
  const rewriting = async (_ctx, next) => new HttpResponse({ body: (await next()).text() })
  const moving = (ctx, next) => {
    ctx.request.url.pathname = '/alice'
    return next()
  }

  test.each([
    ['layers that only look', [passOn, forking]],
    ['a tracing header', [setting('x-request-id')]],
    ['declared changes', [declared(setting('authorization'), () => 'a'), forking, declared(onHop, () => 'jar')]],
    ['a declared answer', [declared(rewriting, () => undefined)]],
  ])('vouches for %s', async (_, inner) => {
    const { key, owner, warnings } = await observe(inner)
    expect([owner, warnings]).toEqual([key, []])
  })

  test.each([
    ['a header', [setting('x-user')], /setter changed the header "x-user".*identity/],
    ['a header beside a declared one', [declared(setting('authorization'), () => 'a'), setting('x-user')], /x-user/],
    [
      'a header behind a declared rewrite',
      [declared(rewriting, () => undefined), forking, setting('x-user')],
      /x-user/,
    ],
    ['a header on each hop', [onHop], /onHop changed the header "cookie"/],
    ['the URL', [forking, moving], /moving changed the URL/],
    ['an answer', [() => new HttpResponse()], /answered without the transport/],
  ])('refuses and warns once of an undeclared change to %s', async (_, inner, warning) => {
    expect((await observe(inner)).owner).toBeUndefined()
    expect((await observe(inner)).warnings).toEqual([expect.stringMatching(warning)])
  })

  test('refuses a synthetic response without a warning', async () => {
    const standIn = () => new HttpResponse({ meta: { synthetic: true } })
    expect(await observe([standIn])).toMatchObject({ owner: undefined, warnings: [] })
  })

  test("vouches for the transport's error, and not for a layer's", async () => {
    const failing = () => Promise.reject(new NetworkError('reset'))
    const fromTransport = await observe([], { transport: failing })
    expect(fromTransport.owner).toBe(fromTransport.key)
    expect((await observe([failing])).owner).toBeUndefined()
  })

  test('gives a response to the identity that it was re-sent with', async () => {
    const signingIn = (...users) =>
      declared(
        async (ctx, next) => {
          for (const user of users) {
            const fork = ctx.fork()
            ctx.state.user = user
            fork.request.headers.set('authorization', user)
            ctx.response = await next(fork)
          }
        },
        (ctx) => ctx.state.user ?? users[0],
      )
    const { key, owner } = await observe([signingIn('old', 'new')])
    expect([key, owner]).toEqual([await keyOf([signingIn('old')]), await keyOf([signingIn('new')])])
  })
})
