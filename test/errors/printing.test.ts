import { execFile } from 'node:child_process'
import { inspect, promisify } from 'node:util'
import { createClient } from 'shallot-http'
import { expect, test } from 'vitest'
import { canned } from '../client/canned.js'
import { closedUrl, failureOf, json, serve } from '../support/server.js'

const options = {
  headers: { authorization: 'Bearer hush-bearer', cookie: 'a=hush-cookie; b=hush-other', 'x-tenant': 'hush-custom' },
  query: { q: 'hush query/é', pin: 'hush' },
}
const body = { user: { notes: ['hush-nested'] }, pin: 'hush' }

function expectDiscreet(value) {
  const wrapped = new Error('outer', { cause: value })
  const prints = [inspect(value, { depth: null }), JSON.stringify(value), inspect(wrapped), `${value.stack}`]
  for (const text of prints) {
    expect(text).not.toContain('hush')
    expect(text.length).toBeLessThan(4000)
  }
}

const echoes = {
  url: (seen) => seen.url,
  'decoded query value': (seen) => new URLSearchParams(seen.url.slice(1)).get('q'),
  token: (seen) => seen.headers.authorization.slice('Bearer '.length),
  cookies: (seen) => seen.headers.cookie,
  'custom header': (seen) => seen.headers['x-tenant'],
  body: (seen) => String(seen.body),
  'body field': (seen) => JSON.parse(seen.body).user.notes[0],
}

test.each(Object.keys(echoes))('an echoed %s is not printed, but stays in `data`', async (name) => {
  const { url } = await serve((seen, response) => json(response, { message: `Bad: ${echoes[name](seen)}` }, 400))
  const error = await failureOf(createClient(options).post(url, body))
  expect(error.message).toContain('Bad: ')
  expect(error.data.message).toContain('hush')
  expectDiscreet(error)
})

const form = new FormData()
form.set('note', 'hush-form')

test.each(
  Object.entries({
    text: 'hush words',
    'long text': 'hush '.repeat(5000),
    'JSON text': JSON.stringify(body),
    bytes: Buffer.from('hush-bytes'),
    form: new URLSearchParams({ a: 'hush b', c: 'hush' }),
    multipart: form,
  }),
)('an echoed body of %s is not printed', async (_, sent) => {
  const { url } = await serve((seen, response) => response.writeHead(500).end(`Bad: ${seen.body}`))
  expectDiscreet(await failureOf(createClient().post(url, sent)))
})

test('a response, its request and their headers print no secret', async () => {
  const answer = { body, headers: { 'set-cookie': 'a=hush', location: '/?code=hush' } }
  const response = await canned({ ...options, headers: { authorization: 'hush' } }, answer).post('/', body)
  for (const value of [response, response.request, response.headers, response.request.headers]) expectDiscreet(value)
})

test('refusals, network errors and parse errors print no secret', async () => {
  const parseJson = (text) => {
    throw new Error(`Cannot read ${text}`)
  }
  const calls = [
    () => canned().get('https://me:hush@api.test/'),
    () => canned().get('ftp://me:hush@api.test/?a=hush'),
    () => canned().get('/', { headers: { authorization: 'hush\nhush' } }),
    () => canned().get('/', { headers: { 'authorization: hush': '' } }),
    () => canned(options, { body: 'hush-bearer' }).get('/', { responseType: 'json', parseJson }),
    async () => createClient(options).post(await closedUrl(), body),
  ]
  for (const call of calls) expectDiscreet(await failureOf(call()))
})

test.each([
  ['UnauthorizedError', (seen, response) => json(response, { message: seen.headers.cookie, body }, 401)],
  ['NetworkError', (seen, response) => response.socket.end(`Not HTTP ${seen.headers.authorization}`)],
])('an uncaught %s prints no secret', async (name, handler) => {
  const { url } = await serve(handler)
  const script = `import { createClient } from 'shallot-http'
    const [url, body, options] = JSON.parse(process.env.CALL)
    await createClient().post(url, body, options)`
  const env = { ...process.env, CALL: JSON.stringify([url, body, options]) }
  const { stderr } = await failureOf(
    promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], { env }),
  )
  expect(stderr).toContain(`${name}: POST`)
  expect(stderr).not.toContain('hush')
})

const grant = { grant_type: 'refresh_token', refresh_token: 'hush-refresh' }

test.each([grant, new URLSearchParams(grant)])('a grant type is no secret, and its token is: %o', async (sent) => {
  const { url } = await serve((_, response) => json(response, { error: 'bad_refresh_token (hush-refresh)' }, 400))
  expect((await failureOf(createClient().post(url, sent))).message).toContain('bad_refresh_token (REDACTED)')
})
