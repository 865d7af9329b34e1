import fc from 'fast-check'
import { createClient, HttpResponse, InvalidRequestError, NetworkError, TimeoutError } from 'shallot-http'
import { retry } from 'shallot-http/retry'
import { mockTransport } from 'shallot-http/testing'
import { describe, expect, test, vi } from 'vitest'
import { failureOf } from '../support/server.js'

function mocked(routes, baseUrl = 'https://api.example.com') {
  const transport = mockTransport(routes)
  return { api: createClient({ baseUrl, transport }), calls: transport.calls }
}

describe('routes', () => {
  test.each([
    ['GET /users', '/users?page=2', true],
    ['/users', '/users', true],
    ['POST /users', '/users', false],
    ['GET /users', '/users/7', false],
    ['GET /users/{id}.json', '/users/7.json', true],
    ['GET /users/:id', '/users/7/posts', false],
    ['GET /files/*', '/files/a/b', true],
    ['*', '/anything', true],
    ['GET /a.b', '/axb', false],
    ['GET /a(b)', '/a(b)', true],
    ['GET /jobs:cancel', '/jobs:start', false],
    ['GET /crème brûlée', '/crème brûlée', true],
    ['GET /a%20b', '/a b', true],
    ['GET /users?page=2', '/users?size=5&page=2', true],
    ['GET /users?page=2', '/users?page=3', false],
    ['GET https://api.example.com:443/users', '/users', true],
    ['GET https://other.example.com/users', '/users', false],
  ])('%s against GET %s: %s', async (route, path, matches) => {
    const { api } = mocked({ [route]: { body: 'matched' }, '/*': { body: 'passed' } })
    expect((await api.get(path)).data).toBe(matches ? 'matched' : 'passed')
  })

  test('a placeholder gives back whatever `params` put in', async () => {
    const { api } = mocked({ 'GET /users/:id': ({ params }) => ({ body: params }) })
    const ids = fc.string({ unit: 'grapheme' }).filter((id) => !/^\.{0,2}$/.test(id))
    await fc.assert(
      fc.asyncProperty(ids, async (id) => {
        expect((await api.get('/users/:id', { params: { id } })).data).toEqual({ id })
      }),
    )
  })

  test('a request with no route fails once, and lists the routes but not its query', async () => {
    const { api, calls } = mocked({ 'GET /users': {} }, 'https://api.example.com/v1')
    const error = await failureOf(api.use(retry()).get('/users', { query: { key: 'hunter2' } }))
    expect(error).toBeInstanceOf(InvalidRequestError)
    expect(error.message).toMatch(/\/v1\/users\?key=REDACTED: .*no route.*"GET \/users"/)
    expect(calls).toHaveLength(1)
  })

  test.each([
    [undefined, /an object of routes/],
    [{ users: {} }, /"users" is not a route/],
    [{ 'get /users': {} }, /is not a route/],
    [{ '/users': { name: 'Ada' } }, /no field `name`. Put data in `body`/],
    [{ '/users': 'text' }, /such as `{ status, body }`/],
    [{ '/users': new Response('') }, /must be an HttpResponse/],
    [{ '/users': [] }, /`{ body: \[\] }`/],
    [{ '/users': { fault: 'fire' } }, /`fault` must be one of/],
    [{ '/users': { delay: -1 } }, /`delay` must be/],
  ])('%o is refused', (routes, message) => {
    expect(() => mockTransport(routes)).toThrow(message)
  })
})

describe('replies', () => {
  test('a list is given in turn, and its last repeats', async () => {
    const script = [{ status: 201 }, () => ({ status: 202 }), new HttpResponse({ status: 203 })]
    const { api } = mocked({ '/jobs': script })
    const responses = await Promise.all([1, 2, 3, 4].map(() => api.get('/jobs')))
    expect(responses.map(({ status }) => status)).toEqual([201, 202, 203, 203])
    expect(script).toHaveLength(3)
  })

  test.each([{ body: { n: 1 } }, new HttpResponse({ body: { n: 1 } })])(
    'no caller changes the next: %#',
    async (reply) => {
      const { api } = mocked({ '/': reply })
      const first = await api.get('/')
      first.data.n = 2
      first.headers.set('x-seen', 'yes')
      const second = await api.get('/')
      expect([second.data, second.headers.has('x-seen')]).toEqual([{ n: 1 }, false])
    },
  )

  test('redirects are followed, statuses throw, and a HEAD has no body', async () => {
    const { api, calls } = mocked({
      '/old': { status: 302, headers: { location: '/gone' } },
      '/gone': { status: 404, body: { message: 'No such thing' } },
      '/page': { body: 'text' },
    })
    await expect(api.get('/old')).rejects.toThrow(/404 \(No such thing\)/)
    expect(calls.map(({ url }) => url.pathname)).toEqual(['/old', '/gone'])
    expect((await api.head('/page')).data).toBeUndefined()
  })

  test('a function that forgets to return is named', async () => {
    await expect(mocked({ 'GET /a': () => {} }).api.get('/a')).rejects.toThrow(/the reply of "GET \/a" must be/)
  })

  test('`delay` and a hang follow fake time, and leave no timer', async () => {
    vi.useFakeTimers()
    const { api } = mocked({ '/slow': { delay: 500, body: 'late' }, '/dead': { fault: 'hang' } })
    const arrived = vi.fn()
    api.get('/slow').then(arrived)
    const dead = failureOf(api.get('/dead', { attemptTimeout: 1000 }))
    await vi.advanceTimersByTimeAsync(499)
    expect(arrived).not.toHaveBeenCalled()
    await vi.advanceTimersByTimeAsync(501)
    expect(arrived).toHaveBeenCalled()
    expect(await dead).toBeInstanceOf(TimeoutError)
    expect(vi.getTimerCount()).toBe(0)
  })

  test.each([
    ['refused', false],
    ['reset', true],
    ['cut', true],
  ])('%s is a NetworkError with sent: %s', async (fault, sent) => {
    const error = await failureOf(mocked({ '/': { fault } }).api.post('/', {}))
    expect(error).toBeInstanceOf(NetworkError)
    expect(error.sent).toBe(sent)
  })

  test('a cut stream gives its body first', async () => {
    const reader = (await mocked({ '/': { fault: 'cut', body: 'half' } }).api.stream('/')).stream.getReader()
    expect(new TextDecoder().decode((await reader.read()).value)).toBe('half')
    await expect(reader.read()).rejects.toBeInstanceOf(NetworkError)
  })
})

describe('calls', () => {
  test('hold what a server would have got, as it was then', async () => {
    const { api, calls } = mocked({ 'PUT /users/:id': {} })
    const body = { at: new Date(0) }
    await api.put('/users/7', body, { query: { a: 1 }, headers: { 'X-Note': 'hi' } })
    body.at = new Date()
    const [call] = calls
    expect([call.method, call.url.href, call.params]).toEqual([
      'PUT',
      'https://api.example.com/users/7?a=1',
      { id: '7' },
    ])
    expect(Object.fromEntries(call.headers)).toMatchObject({ 'x-note': 'hi', 'content-type': 'application/json' })
    expect(call.json()).toEqual({ at: '1970-01-01T00:00:00.000Z' })
  })

  test('a form can be read back', async () => {
    const { api, calls } = mocked({ '/': {} })
    const form = new FormData()
    form.set('name', 'Ada')
    await api.post('/', form, { headers: { 'content-type': 'multipart/form-data' } })
    const received = await new Response(calls[0].bytes(), { headers: [...calls[0].headers] }).formData()
    expect(received.get('name')).toBe('Ada')
  })

  test('a refused request leaves its stream unread', async () => {
    const { api, calls } = mocked({ '/': [{ fault: 'refused' }, {}] })
    const stream = new Blob(['once']).stream()
    await failureOf(api.post('/', stream))
    await api.post('/', stream)
    expect(calls.map((call) => call.text())).toEqual(['', 'once'])
  })
})
