import fc from 'fast-check'
import { createClient, HttpError } from 'shallot-http'
import { expect, test } from 'vitest'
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
  ['a nested map', { address: { zip: ['short'] } }, { 'address.zip': ['short'] }],
  ['a map with a field named `details`', { details: ['missing'], ...email }, { details: ['missing'], ...email }],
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
