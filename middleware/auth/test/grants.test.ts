import { inspect } from 'node:util'
import { createClient } from 'shallot-http'
import { auth, oauth2 } from 'shallot-http/auth'
import { standard } from 'shallot-http/standard'
import { describe, expect, test, vi } from 'vitest'
import { failureOf, json, serve } from '../../../test/support/server.js'

const SECRET = { clientSecret: 'hunter2' }
const ROTATING = { refreshToken: 'r0' }
const CODE = { params: { grant_type: 'authorization_code', code: 'c0de' } }
const answer =
  (status, body = {}) =>
  (response) =>
    json(response, body, status)
const reset = (response) => response.destroy()
const hang = () => {}

/** A token endpoint that follows `script`, and issues tokens wherever that is silent. */
async function setUp(options, script = []) {
  const { url, requests } = await serve((_, response, count) => {
    const issue = answer(200, { access_token: `a${count}`, refresh_token: `r${count}`, expires_in: 600 })
    return (script[count - 1] ?? issue)(response)
  })
  const forms = () => requests.map(({ body }) => Object.fromEntries(new URLSearchParams(`${body}`)))
  return { source: oauth2({ tokenUrl: url, clientId: 'app', ...options }), forms }
}

describe('signing in through params', () => {
  test.each([
    { grant_type: 'authorization_code', code: 'c0de', redirect_uri: 'app:/', code_verifier: 'v' },
    { grant_type: 'urn:ietf:params:oauth:grant-type:device_code', device_code: 'd' },
    { grant_type: 'password', username: 'ann', password: 'pw' },
    { grant_type: 'refresh_token', refresh_token: 'r0' },
  ])('$grant_type is followed by renewals with its refresh token', async (grant) => {
    const { source, forms } = await setUp({ ...SECRET, params: { ...grant, audience: 'api' } })
    await source.refresh(await source.token())
    expect(forms()[1]).toEqual({ grant_type: 'refresh_token', refresh_token: 'r1', audience: 'api' })
  })

  test("a server's own name for the refresh grant is kept", async () => {
    const { source, forms } = await setUp({ ...ROTATING, params: { grant_type: 'renew' } })
    await source.refresh(await source.token())
    expect(forms()[1]).toMatchObject({ grant_type: 'renew', refresh_token: 'r1' })
  })

  test('a password signs in again when its refresh token is refused', async () => {
    const params = { grant_type: 'password', password: 'pw' }
    const { source, forms } = await setUp({ params }, [undefined, answer(400, { error: 'invalid_grant' })])
    expect(await source.refresh(await source.token())).toBe('a3')
    expect(forms().map((form) => form.grant_type)).toEqual(['password', 'refresh_token', 'password'])
  })

  test('a code that brought no refresh token is not sent again, and the session ends', async () => {
    const { source, forms } = await setUp(CODE, [answer(200, { access_token: 'a' })])
    const { url } = await serve((_, response) => json(response, {}, 401))
    const onExpired = vi.fn()
    const error = await failureOf(
      createClient()
        .use(auth({ token: source, onExpired }))
        .get(url),
    )
    expect([error.status, forms().length, onExpired.mock.calls.length]).toEqual([401, 1, 1])
  })

  test('a function gives fresh fields for each request, which stay out of errors', async () => {
    let count = 0
    const params = async () => ({ client_assertion: `signed${++count}` })
    const { source, forms } = await setUp({ params }, [answer(503), answer(401, { message: 'signed2' })])
    const error = await failureOf(source.token())
    expect(forms().map((form) => form.client_assertion)).toEqual(['signed1', 'signed2'])
    expect(inspect([error, error.data])).not.toContain('signed2')
  })

  test('a function that gives something else is named', async () => {
    const { source } = await setUp({ params: () => ({ max_age: 1 }) })
    expect((await failureOf(source.token())).message).toContain('`params`')
  })
})

describe('a failed token request', () => {
  test.each([
    ['a 503 to client credentials', SECRET, answer(503)],
    ['a reset of client credentials', SECRET, reset],
    ['a 429 to a refresh token', ROTATING, answer(429)],
    ['an unknown 400 to a refresh token', ROTATING, answer(400, { error: 'unknown_error' })],
  ])('is made once more for all who wait after %s', async (_, options, failure) => {
    const { source } = await setUp(options, [failure])
    expect(await Promise.all([source.token(), source.token()])).toEqual(['a2', 'a2'])
  })

  test.each([
    ['a 503 to a refresh token', ROTATING, answer(503)],
    ['a 502 to a refresh token', ROTATING, answer(502)],
    ['a reset of a refresh token', ROTATING, reset],
    ['a 500 to a code', CODE, answer(500)],
  ])('is not repeated after %s, which may be spent', async (_, options, failure) => {
    const { source, forms } = await setUp(options, [failure])
    await failureOf(source.token())
    expect(forms()).toHaveLength(1)
  })

  test.each([
    ['one unknown 400 after a 429', undefined, [answer(429), answer(400)], 0],
    ['a 401 that isRefusal excuses', () => false, [answer(401)], 0],
    ['two 400s that isRefusal excuses', () => false, [answer(400), answer(400)], 0],
    ['a 403 that isRefusal knows', ({ response }) => response.data.gone, [answer(403, { gone: true })], 1],
    ['a 200 that isRefusal knows', ({ response }) => response.data.gone, [answer(200, { gone: true })], 1],
    ['a 401 that isRefusal leaves alone', () => undefined, [answer(401)], 1],
  ])('is judged rightly for %s', async (_, isRefusal, script, ends) => {
    const { source, forms } = await setUp({ ...ROTATING, isRefusal }, script)
    const { url } = await serve((_, response) => json(response, {}))
    const onExpired = vi.fn()
    await failureOf(
      createClient()
        .use(auth({ token: source, onExpired }))
        .get(url),
    )
    expect([forms().length, onExpired.mock.calls.length]).toEqual([script.length, ends])
  })
})

test('an unknown 400 that came too late for a second try is a refusal when the next call gets it too', async () => {
  vi.useFakeTimers({ toFake: ['Date'] })
  const slow = (response) => {
    vi.advanceTimersByTime(6000)
    answer(400)(response)
  }
  const { source, forms } = await setUp(ROTATING, [slow, slow])
  const onExpired = vi.fn()
  const { url } = await serve((_, response) => json(response, {}))
  const api = createClient({ baseUrl: url }).use(auth({ token: source, onExpired }))
  for (const ends of [0, 1]) {
    await failureOf(api.get('/'))
    expect([forms().length, onExpired.mock.calls.length]).toEqual([ends + 1, ends])
  }
})

describe('an early renewal', () => {
  async function nearExpiry(options, script) {
    vi.useFakeTimers({ toFake: ['Date'] })
    const made = await setUp(options, script)
    await made.source.token()
    vi.advanceTimersByTime(550_000)
    return made
  }

  test('that hangs holds up no call', async () => {
    const { source, forms } = await nearExpiry(SECRET, [undefined, hang])
    expect(source.token()).toBe('a1')
    await vi.waitFor(() => expect(forms()).toHaveLength(2))
    expect(source.token()).toBe('a1')
  })

  test('whose tokens cannot be saved is logged', async () => {
    const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
    const full = new Error('disk full')
    const onTokens = vi.fn().mockResolvedValueOnce(undefined).mockRejectedValue(full)
    const { source } = await nearExpiry({ ...ROTATING, onTokens })
    expect(source.token()).toBe('a1')
    await vi.waitFor(() => expect(logged).toHaveBeenCalledWith(expect.stringContaining('early renewal'), full))
    expect(source.token()).toBe('a2')
  })
})

test.each([
  ['DPoP', undefined, undefined],
  ['mac', undefined, undefined],
  ['DPoP', 'DPoP', 'DPoP a'],
  ['bot', undefined, 'Bearer a'],
])('a token of type %s with the scheme %s is sent as %s, also from a store', async (type, scheme, sent) => {
  const store = { load: () => store.tokens, save: (tokens) => Object.assign(store, { tokens }) }
  const { url, requests } = await serve((_, response) => json(response, {}))
  for (const script of [[answer(200, { access_token: 'a', token_type: type })], []]) {
    const { source } = await setUp({ ...SECRET, store }, script)
    const call = createClient()
      .use(standard({ auth: scheme ? { token: source, scheme } : source }))
      .get(url)
    if (sent) await call
    else expect((await failureOf(call)).message).toMatch(new RegExp(`${type} token.*\`scheme\``))
  }
  expect(requests.map(({ headers }) => headers.authorization)).toEqual(sent ? [sent, sent] : [])
})
