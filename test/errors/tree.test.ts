import { cpSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join, resolve } from 'node:path'
import * as shallot from 'shallot-http'
import { retry } from 'shallot-http/retry'
import { expect, onTestFinished, test } from 'vitest'
import { canned } from '../client/canned.js'
import { closedUrl, failureOf, json, serve } from '../support/server.js'

const errorFor = (status, body?, headers?) => failureOf(canned({}, { status, body, headers }).get('/a?b=1'))
const kindsOf = (error, copy = shallot) =>
  Object.keys(copy)
    .filter((name) => /Error$/.test(name) && error instanceof copy[name])
    .sort()

test.each([
  [400, 'ClientError', 'ERR_CLIENT'],
  [401, 'UnauthorizedError', 'ERR_UNAUTHORIZED'],
  [403, 'ForbiddenError', 'ERR_FORBIDDEN'],
  [404, 'NotFoundError', 'ERR_NOT_FOUND'],
  [409, 'ConflictError', 'ERR_CONFLICT'],
  [422, 'ValidationError', 'ERR_VALIDATION'],
  [429, 'RateLimitedError', 'ERR_RATE_LIMITED'],
  [503, 'ServerError', 'ERR_SERVER'],
])('%i is a %s, its ancestors, and nothing else', async (status, name, code) => {
  const error = await errorFor(status, { a: 1 }, { 'x-request-id': 'r1', 'retry-after': '2' })
  expect(error).toMatchObject({
    name,
    code,
    status,
    data: { a: 1 },
    method: 'GET',
    attempts: 1,
    requestId: 'r1',
    retryAfterMs: 2000,
  })
  const family = status < 500 ? 'ClientError' : 'ServerError'
  expect(kindsOf(error)).toEqual([...new Set([name, family, 'HttpError', 'ShallotError'])].sort())
})

test.each([
  { title: 'Bad', detail: 'no' },
  { message: 'no' },
  { error: 'no' },
  { error: { message: 'no' } },
  { errors: [{ detail: 'no' }] },
])('the message has method, URL, status and the reason in %j', async (body) => {
  expect((await errorFor(400, body)).message).toBe('GET https://api.test/v1/a?b=REDACTED: 400 (no)')
})

test.each([
  { errors: { 'a.b': ['bad'] } },
  { errors: [{ source: { pointer: '/data/attributes/a/b' }, detail: 'bad' }] },
  { detail: [{ loc: ['body', 'a', 'b'], msg: 'bad' }] },
  { 'invalid-params': [{ name: 'a.b', reason: 'bad' }] },
])('`fieldErrors` reads %j', async (body) => {
  expect((await errorFor(422, body)).fieldErrors).toEqual({ 'a.b': ['bad'] })
})

test('a subclass with no code of its own does not claim its parent’s errors', async () => {
  class Mine extends shallot.ShallotError {}
  expect(new Mine('a')).toBeInstanceOf(Mine)
  expect(await errorFor(404)).not.toBeInstanceOf(Mine)
})

test('the stack shows the caller, wherever the error was made', async () => {
  const { url } = await serve((seen, response) => seen.url === '/' && json(response, {}, 500))
  async function loadProfile(path, timeout?) {
    await shallot.createClient().get(path, { timeout })
  }
  for (const [path, timeout] of [[url], [`${url}/hang`, 20], [await closedUrl()], ['no-scheme']]) {
    expect((await failureOf(loadProfile(path, timeout))).stack).toContain('loadProfile')
  }
})

test('a refused connection was not sent, and keeps its cause', async () => {
  const error = await failureOf(shallot.createClient().get(await closedUrl()))
  expect(error).toMatchObject({ code: 'ERR_NETWORK', sent: false, cause: { code: 'ECONNREFUSED' } })
})

test('`instanceof` and retry’s classification hold across two copies of the package', async () => {
  // Under node_modules, the copy finds its dependencies.
  mkdirSync('node_modules/.cache', { recursive: true })
  const folder = mkdtempSync(resolve('node_modules/.cache/copy-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  cpSync('dist', join(folder, 'dist'), { recursive: true })
  cpSync('package.json', join(folder, 'package.json'))
  const copy = createRequire(import.meta.url)(join(folder, 'dist/node.js'))

  expect(copy.HttpError).not.toBe(shallot.HttpError)
  const error = await errorFor(404)
  expect(kindsOf(error, copy)).toEqual(['ClientError', 'HttpError', 'NotFoundError', 'ShallotError'])
  expect(kindsOf(new copy.TimeoutError('a', { option: 'timeout' }))).toEqual([
    'NetworkError',
    'ShallotError',
    'TimeoutError',
  ])
  const client = canned().use(() => new copy.HttpResponse({ body: [1] }))
  expect((await client.get('/')).data).toEqual([1])

  const other = copy.createClient().use(retry({ retries: 1, baseDelay: 1 }))
  expect((await failureOf(other.get(await closedUrl()))).attempts).toBe(2)
})
