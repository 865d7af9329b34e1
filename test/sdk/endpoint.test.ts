import { createClient, DomainError, InvalidRequestError, NotFoundError, SchemaError, ServerError } from 'shallot-http'
import { dedupe } from 'shallot-http/dedupe'
import { endpoint } from 'shallot-http/sdk'
import * as v from 'valibot'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { failureOf, json, serve } from '../support/server.js'

async function answering(body, status = 200, options = {}) {
  const { url, requests } = await serve((_, response) => json(response, body, status, { 'x-request-id': 'r1' }))
  return { client: createClient({ baseUrl: url, ...options }), requests }
}
const errorCode = (data) => data.errors[0].code
const refusal = (code) => ({ errors: [{ code, detail: 'Too low' }] })
class PoorError extends DomainError {}

test('an action sends nothing until it is run, and sends anew on each run', async () => {
  const { client, requests } = await answering({ id: 1 })
  const put = endpoint({ method: 'PUT', path: '/users/:id' })
  const save = put({ params: { id: 'a/b' }, query: { dry: true }, body: { n: 1 } }, { headers: { 'x-a': '1' } })
  expect([await save(client), await save(client)]).toEqual([{ id: 1 }, { id: 1 }])
  const sent = { method: 'PUT', url: '/users/a%2Fb?dry=true', headers: { 'x-a': '1' }, body: Buffer.from('{"n":1}') }
  expect(requests).toMatchObject([sent, sent])
})

test.each([
  ['Zod', z.object({ id: z.string().transform(Number) })],
  ['Valibot', v.object({ id: v.pipe(v.string(), v.transform(Number)) })],
])('a %s schema gives its output, or a SchemaError', async (_, schema) => {
  const get = endpoint({ path: '/', schema })()
  expect(await get((await answering({ id: '7' })).client)).toEqual({ id: 7 })
  expect(await failureOf(get((await answering({})).client))).toBeInstanceOf(SchemaError)
})

test("a call's signal aborts it", async () => {
  const { client } = await answering({})
  const signal = AbortSignal.abort()
  expect(await failureOf(endpoint({ path: '/' })({ signal })(client))).toBe(signal.reason)
})

test('a status maps to a value, even on a client that does not throw', async () => {
  const { client } = await answering({}, 404, { throwHttpErrors: false })
  const run = (errors) => endpoint({ path: '/?a=1', schema: z.string(), errors })()(client)
  expect(await run({ 404: undefined })).toBeUndefined()
  expect(await run({ 404: async ({ status }) => [status] })).toEqual([404])
  expect(await failureOf(run({ 410: null }))).toBeInstanceOf(NotFoundError)
})

test('a call that joined the flight of another route is mapped too', async () => {
  const client = (await answering({}, 404)).client.use(dedupe())
  const get = endpoint({ path: '/users/:id', errors: { 404: null } })({ params: { id: 1 } })
  expect((await Promise.all([failureOf(client.get('/users/1')), get(client)]))[1]).toBeNull()
})

test.each([
  ['a class', PoorError],
  ['a function', () => new PoorError('Too low')],
])("the API's code wins over the status, and %s gives a complete DomainError", async (_, poor) => {
  const { client } = await answering(refusal('poor'), 404)
  const error = await failureOf(endpoint({ path: '/', errorCode, errors: { 404: null, poor } })()(client))
  expect(error).toBeInstanceOf(PoorError)
  expect(error).toMatchObject({ code: 'poor', status: 404, requestId: 'r1', attempts: 1 })
  expect(error.data).toEqual(refusal('poor'))
  expect(error.message).toContain('Too low')
  expect(error.cause).toBeInstanceOf(NotFoundError)
})

test.each([['<html>'], [null], [refusal('constructor')], [refusal('__proto__')], [refusal({})]])(
  'the body %j has no listed code, so the status decides',
  async (body) => {
    const { client } = await answering(body, 502)
    expect(await endpoint({ path: '/', errorCode, errors: { 502: 'down' } })()(client)).toBe('down')
    expect(await failureOf(endpoint({ path: '/', errorCode, errors: {} })()(client))).toBeInstanceOf(ServerError)
  },
)

test("a secret that the server echoes stays out of a DomainError's message and code", async () => {
  const { client } = await answering({ errors: [{ code: 'bad s3cr3t-value', detail: 'Bad s3cr3t-value' }] }, 400)
  const get = endpoint({ path: '/', errorCode, errors: { 400: PoorError } })
  const error = await failureOf(get({ headers: { 'x-api-key': 's3cr3t-value' } })(client))
  expect(error).toBeInstanceOf(PoorError)
  expect(JSON.stringify(error)).not.toContain('s3cr3t')
})

test('a mistake is named before anything is sent', async () => {
  const { client, requests } = await answering({})
  const get = endpoint({ path: '/users/:id' })
  expect(() => endpoint({})).toThrow('needs a `path`')
  expect(() => endpoint({ path: '/', error: {} })).toThrow('no option `error`')
  expect(await failureOf(get()(client))).toBeInstanceOf(InvalidRequestError)
  await expect(get(7)(client)).rejects.toThrow('must be an object')
  await expect(get(client)(client)).rejects.toThrow('the client goes to the action')
  await expect(get({ params: { id: 1 } })()).rejects.toThrow('takes the client')
  expect(requests).toEqual([])
})
