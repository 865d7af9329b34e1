import { NotFoundError, ParseError, SchemaError, ServerError } from 'shallot-http'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { failureOf } from '../support/server.js'
import { canned } from './canned.js'

const JSON_TYPE = 'application/json'
const get = (type, body, options = {}, status = 200) =>
  canned({}, { status, headers: { 'content-type': type }, body: Buffer.from(body) }).get('/', options)

test.each([
  ['Application/JSON; charset=utf-8', 1],
  ['application/problem+json', 1],
  ['text/html', '1'],
  ['application/atom+xml', '1'],
  ['application/octet-stream; note=a/json', Uint8Array.of(49)],
  [undefined, Uint8Array.of(49)],
])('%s decides `data`, which is undefined when empty', async (type, data) => {
  expect((await get(type, '1')).data).toEqual(data)
  expect((await get(type, '')).data).toBeUndefined()
})

test('`responseType` and `parseJson` override the content type and the parser', async () => {
  expect((await get('text/plain', '1', { responseType: 'json' })).data).toBe(1)
  expect((await get(JSON_TYPE, '1', { responseType: 'text' })).data).toBe('1')
  expect((await get(JSON_TYPE, '1', { responseType: 'bytes' })).data).toEqual(Uint8Array.of(49))
  expect(await (await get(JSON_TYPE, '1', { responseType: 'blob' })).data.text()).toBe('1')
  expect((await get(JSON_TYPE, '1', { parseJson: BigInt })).data).toBe(1n)
})

test('editing `data` or the bytes changes no later read', async () => {
  const response = await get(JSON_TYPE, '[1]')
  response.data.push(2)
  response.bytes().fill(0)
  expect([response.json(), response.clone().text()]).toEqual([[1], '[1]'])
})

test('a page where JSON was expected shows status, content type and the start of the body', async () => {
  const error = await failureOf(get('text/html', '<h1>Sign in', { responseType: 'json' }))
  expect(error).toBeInstanceOf(ParseError)
  expect(error.message).toMatch(/200.*text\/html: <h1>Sign in/)
  const response = await get('text/html', '<h1>Sign in')
  expect(() => response.json()).toThrow(error.message)
})

test('an error status wins over an empty or broken body, unless `throwHttpErrors` is off', async () => {
  for (const body of ['', '{']) expect(await failureOf(get(JSON_TYPE, body, {}, 500))).toBeInstanceOf(ServerError)
  expect(await get(JSON_TYPE, '1', { throwHttpErrors: false }, 500)).toMatchObject({ ok: false, data: 1 })
})

test('`schema` gives its output, names what is wrong, and leaves error bodies alone', async () => {
  const schema = z.object({ id: z.string().transform(async (id) => Number(id)) })
  expect((await get(JSON_TYPE, '{"id":"7"}', { schema })).data).toEqual({ id: 7 })
  const error = await failureOf(get(JSON_TYPE, '{"id":7}', { schema }))
  expect(error).toBeInstanceOf(SchemaError)
  expect(error).toBeInstanceOf(ParseError)
  expect(error).toMatchObject({
    code: 'ERR_SCHEMA',
    message: expect.stringContaining('id: '),
    issues: [{ path: ['id'] }],
  })
  expect(await failureOf(get(JSON_TYPE, '{}', { schema }, 404))).toBeInstanceOf(NotFoundError)
})
