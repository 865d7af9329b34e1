import { createClient, DomainError, NetworkError, TimeoutError } from 'shallot-http'
import { matchError, settle, userMessage } from 'shallot-http/sdk'
import { expect, test } from 'vitest'
import { failureOf, json, serve } from '../support/server.js'

async function httpError(status) {
  const { url } = await serve((_, response) => json(response, { message: 'SELECT failed' }, status))
  return failureOf(createClient().get(url))
}
const timeout = new TimeoutError('slow', { option: 'timeout' })
const bug = new TypeError('oops')

test('settle turns our errors into values, and throws bugs', async () => {
  expect(await settle(Promise.resolve(1))).toEqual({ ok: true, value: 1 })
  expect(await settle(Promise.reject(timeout))).toEqual({ ok: false, error: timeout })
  await expect(settle(Promise.reject(bug))).rejects.toBe(bug)
  await expect(settle(async () => 1)).rejects.toThrow('run the action')
})

test('matchError takes the most exact case', async () => {
  const match = matchError({ default: 'any', ERR_HTTP: 'http', ERR_SERVER: '5xx', 503: undefined, ERR_NETWORK: 'net' })
  const errors = [await httpError(503), await httpError(500), await httpError(404), timeout, new DomainError('no')]
  expect(errors.map(match)).toEqual([undefined, '5xx', 'http', 'net', 'any'])
  expect(matchError({ ERR_NETWORK: 'net', ERR_TIMEOUT: ({ option }) => option })(timeout)).toBe('timeout')
})

test('a DomainError matches its code, or else its status with the HttpError behind it', async () => {
  const cause = await httpError(422)
  const error = new DomainError('no', { code: 'poor', cause })
  expect(matchError({ 422: 'status', poor: (given) => given })(error)).toBe(error)
  expect(matchError({ 422: (given) => given })(error)).toBe(cause)
})

test('matchError throws again what it does not match, and bugs even with a default', async () => {
  const inherited = new DomainError('no', { code: 'toString' })
  await expect(Promise.reject(inherited).catch(matchError({ 404: null }))).rejects.toBe(inherited)
  await expect(Promise.reject(bug).catch(matchError({ default: null }))).rejects.toBe(bug)
})

test('userMessage tells kinds of failure apart, and shows no internals', async () => {
  const answers = await Promise.all([401, 403, 404, 409, 422, 429, 500].map(httpError))
  const errors = [...answers, timeout, new NetworkError('ECONNREFUSED'), new DomainError('SELECT'), bug]
  const texts = errors.map((error) => userMessage(error))
  expect(new Set(texts).size).toBe(errors.length)
  expect(texts.join()).not.toMatch(/SELECT|ECONN|oops|\d/)
  expect(userMessage(null)).toBe(userMessage(bug))
})

test('messages replace the English, and all of it when they have a default', async () => {
  const french = { 404: 'Introuvable.', ERR_NETWORK: () => 'Hors ligne.', default: 'Erreur.' }
  const errors = [await httpError(404), timeout, await httpError(500), bug]
  expect(errors.map((error) => userMessage(error, french))).toEqual([
    'Introuvable.',
    'Hors ligne.',
    'Erreur.',
    'Erreur.',
  ])
  expect(userMessage(timeout, { 404: 'Introuvable.' })).toBe(userMessage(timeout))
})
