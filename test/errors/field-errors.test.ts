import fc from 'fast-check'
import { createClient, HttpError } from 'shallot-http'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { canned } from '../client/canned.js'
import { failureOf, json, serve } from '../support/server.js'

async function fieldErrorsOf(body, status = 422, options = {}) {
  const error = await failureOf(
    canned(options, { status, body, headers: { 'content-type': 'application/json' } }).get('/'),
  )
  expect(error).toBeInstanceOf(HttpError)
  return error.fieldErrors
}

const list = [
  { field: 'email', code: 'taken' },
  { field: 'email', code: 'long', message: 'is too long' },
  { code: 'general' },
]
const email = { email: ['taken', 'is too long'] }
const issues = [
  { code: 'invalid_format', path: ['email'], message: 'bad' },
  { code: 'too_small', path: ['header', 0, 'text'], message: 'short' },
  { code: 'custom', path: [], message: 'about the whole form' },
]
const zod = { email: ['bad'], 'header.0.text': ['short'] }
const zodError = z.object({ pets: z.array(z.string('bad')) }).safeParse({ pets: [1] }).error

test.each([
  [
    'problem+json pointers',
    {
      title: 'Invalid',
      detail: 'See errors',
      errors: [
        { pointer: '#/pets/0/age', detail: 'low' },
        { pointer: '/a~1b~01', detail: 'odd' },
      ],
    },
    { 'pets.0.age': ['low'], 'a/b~1': ['odd'] },
  ],
  [
    'percent-encoded pointers',
    {
      errors: [
        { pointer: '#/first%20name', detail: 'a' },
        { pointer: '#/100%', detail: 'b' },
      ],
    },
    { 'first name': ['a'], '100%': ['b'] },
  ],
  ['`invalid-params`', { 'invalid-params': [{ name: 'age', reason: 'low' }] }, { age: ['low'] }],
  [
    '`invalid-params` beside an empty `errors`',
    { errors: [], 'invalid-params': [{ name: 'age', reason: 'low' }] },
    { age: ['low'] },
  ],
  [
    "FastAPI's list",
    {
      detail: [
        { loc: ['body', 'pets', 0, 'age'], msg: 'low', type: 'x' },
        { loc: ['query', 'q'], msg: 'missing' },
        { loc: ['body'], msg: 'empty' },
      ],
    },
    { 'pets.0.age': ['low'], q: ['missing'], body: ['empty'] },
  ],
  ['a bare map', { ...email, message: 'Invalid' }, email],
  [
    'a map under `errors`',
    { errors: { ...email, age: 'low', zip: { message: 'short' } } },
    { ...email, age: ['low'], zip: ['short'] },
  ],
  ['a bare map beside a status', { status: 400, success: false, code: 'invalid', error: 'Bad', ...email }, email],
  ['a bare map with a member that is no list', { ...email, name: null, request: { id: '7' } }, email],
  ['a bare map inside `detail`, beside a code', { detail: { code: 'invalid', ...email } }, email],
  ['messages with a rule', { age: [{ message: 'low', type: 'min', params: { min: 1 } }] }, { age: ['low'] }],
  ['a field named `title` under `details`', { details: { title: 'missing' } }, { title: ['missing'] }],
  ["Django REST's list of records", { pets: [{}, { age: ['low'] }] }, { 'pets.1.age': ['low'] }],
  ["Zod's error as it is", zodError, { 'pets.0': ['bad'] }],
  ["Zod's error inside `error`", { success: false, error: zodError }, { 'pets.0': ['bad'] }],
  ['a nested map', { address: { zip: ['short'] } }, { 'address.zip': ['short'] }],
  ['a map with a field named `details`', { details: ['missing'], ...email }, { details: ['missing'], ...email }],
  ["Zod's issues", { issues }, zod],
  ["Zod's issues inside `error`", { success: false, error: { name: 'ZodError', issues } }, zod],
  ["Zod's issues as `error`", { error: issues.slice(0, 1) }, { email: ['bad'] }],
  ["Zod's flattened errors", { errors: { formErrors: ['no'], fieldErrors: email } }, email],
  ['steps written as `{ key }`', { issues: [{ path: [{ key: 'a' }, { key: 0 }], message: 'x' }] }, { 'a.0': ['x'] }],
  ['a bare map of `{ message, code }`', { age: [{ message: 'low', code: 'min' }] }, { age: ['low'] }],
  ['a bare map with a field named `message`', { message: ['missing'] }, { message: ['missing'] }],
  ['a bare list of codes', list, email],
  ['a list of codes under `errors`', { errors: list }, email],
  ['a code when the message is not text', [{ field: 'age', message: { en: 'low' }, code: 'min' }], { age: ['min'] }],
])('reads %s', async (_, body, expected) => {
  const { url } = await serve((_, response) =>
    json(response, body, 422, { 'content-type': 'application/problem+json' }),
  )
  expect((await failureOf(createClient().get(url))).fieldErrors).toEqual(expected)
})

test.each([
  '',
  'null',
  '<html>',
  '{"issues":[{"path":[],"message":"Bad"}]}',
  '{"faults":[{"at":"email","message":"Bad"}]}',
  '{"result":{"faults":[{"field":"email","message":"Bad"}]}}',
  '{"statusCode":400,"message":["email must be an email"],"error":"Bad Request"}',
  '{"error":{"message":"Bad sort","allowed":["name","age"]}}',
  '{"name":"ZodError","message":"Bad"}',
  '{"message":"Bad","stack":["at a","at b"]}',
  '{"formErrors":["Bad"],"fieldErrors":{}}',
  '{"_errors":[],"email":{"_errors":["Bad"]}}',
  '{"errors":[],"properties":{"email":{"errors":["Bad"]}}}',
  '{"errors":[{"name":"ValidationError","message":"Bad"}]}',
  '{"details":{"reason":"Bad","traceId":"7"}}',
  '{"detail":"Bad"}',
  '{"errors":["Bad"]}',
  '{"detail":{"message":"Bad","code":"x"}}',
  '{"error":{"message":"Bad"}}',
  '{"detail":[{"loc":[{"toString":1},"a"],"msg":"x"}]}',
])('finds no field in %j', async (body) => {
  expect(await fieldErrorsOf(body)).toEqual({})
})

test('reads a 400 and a 422, and no other status', async () => {
  const body = JSON.stringify(email)
  expect(await Promise.all([400, 422, 409, 500].map((status) => fieldErrorsOf(body, status)))).toEqual([
    email,
    email,
    {},
    {},
  ])
})

test('the option `fieldErrors` reads a shape of its own, and leaves the rest to the default', async () => {
  const fieldErrors = (data) => data.culprit && { [data.culprit]: [data.why] }
  expect(await fieldErrorsOf('{"culprit":"age","why":"low"}', 400, { fieldErrors })).toEqual({ age: ['low'] })
  expect(await fieldErrorsOf('{"culprit":"age","why":"low"}', 500, { fieldErrors })).toEqual({})
  expect(await fieldErrorsOf(JSON.stringify(email), 422, { fieldErrors })).toEqual(email)
})

test("a call's `fieldErrors` replaces the client's, before `onError` sees the error", async () => {
  const seen = []
  const api = canned(
    { fieldErrors: () => ({ a: ['client'] }), onError: ({ error }) => seen.push(error.fieldErrors) },
    { status: 422 },
  )
  await failureOf(api.get('/', { fieldErrors: () => ({ a: ['call'] }) }))
  expect(seen).toEqual([{ a: ['call'] }])
})

test.each([(data) => data.no.such, () => Promise.reject(new Error('late')), () => 'text', () => [['a']]])(
  'a `fieldErrors` that fails does not hide the status: %s',
  async (fieldErrors) => {
    expect(await fieldErrorsOf(JSON.stringify(email), 422, { fieldErrors })).toEqual(email)
  },
)

test('refuses a `fieldErrors` that is no function', () => {
  expect(() => createClient({ fieldErrors: {} })).toThrow('`fieldErrors` must be a function')
})

test('reads objects that `parseJson` made without a prototype', async () => {
  const parseJson = (text) => Object.assign(Object.create(null), JSON.parse(text))
  expect(await fieldErrorsOf(JSON.stringify(email), 422, { parseJson })).toEqual(email)
})

test('survives very deep bodies', async () => {
  const depth = 50_000
  expect(await fieldErrorsOf(`${'{"a":'.repeat(depth)}["x"]${'}'.repeat(depth)}`)).toEqual({})
  expect(await fieldErrorsOf(`[{"msg":"x","loc":${'['.repeat(depth)}${']'.repeat(depth)}}]`)).toEqual({})
})

test('keeps a field named `__proto__` as data', async () => {
  expect(Object.entries(await fieldErrorsOf('{"errors":{"__proto__":["x"]}}'))).toEqual([['__proto__', ['x']]])
})

test('any body gives lists of strings, and changes no prototype', async () => {
  const word = fc.constantFrom(
    ...'errors detail field loc pointer source msg code __proto__ constructor toString #/%'.split(' '),
  )
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      word,
      fc.jsonValue({ maxDepth: 1 }),
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(word, tie('value'), { maxKeys: 4 }),
    ),
  }))
  const body = fc.oneof(value, fc.record({ errors: fc.array(fc.record({ loc: value, msg: value })) }))
  const before = Object.getOwnPropertyDescriptors(Object.prototype)
  await fc.assert(
    fc.asyncProperty(body, async (data) => {
      const found = await fieldErrorsOf(JSON.stringify(data))
      expect(Object.getPrototypeOf(found)).toBe(Object.prototype)
      for (const messages of Object.values(found))
        expect(new Set(messages.map((text) => typeof text))).toEqual(new Set(['string']))
    }),
    { seed: 7, numRuns: 500 },
  )
  expect(Object.entries(Object.getOwnPropertyDescriptors(Object.prototype))).toEqual(Object.entries(before))
})
