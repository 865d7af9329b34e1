import fc from 'fast-check'
import { createClient, HttpError, InvalidRequestError, ParseError } from 'shallot-http'
import { cache } from 'shallot-http/cache'
import { dedupe } from 'shallot-http/dedupe'
import { transform } from 'shallot-http/transform'
import { expect, test } from 'vitest'
import { failureOf, json, serve } from '../../../test/support/server.js'

const snake = { keys: 'snake_case' } as const

/** A client whose server answers with the body that it was sent. */
async function echo(options, status = 200) {
  const { url, requests } = await serve(({ body }, response) =>
    response.writeHead(status, { 'content-type': 'application/json' }).end(body),
  )
  const api = createClient({ baseUrl: url }).use(transform(options))
  const sent = () => String(requests.at(-1).body)
  const read = async (wire, call = {}) => (await api.post<never>('/', JSON.stringify(wire), call)).data
  return { api, url, requests, sent, read }
}

test.each([
  ['snake_case', 'firstName', 'first_name'],
  ['snake_case', 'sha256Sum', 'sha256_sum'],
  ['snake_case', 'addressLine1', 'address_line1'],
  ['snake_case', 'addressLine_1', 'address_line_1'],
  ['snake_case', '_linkSet', '_link_set'],
  ['snake_case', 'isAUser', 'is_a_user'],
  ['snake_case', 'point_x_y', 'point_x_y'],
  ['snake_case', 'USD', 'USD'],
  ['snake_case', 'ann_lee@Example.com', 'ann_lee@Example.com'],
  ['kebab-case', 'firstName', 'first-name'],
  ['PascalCase', 'firstName', 'FirstName'],
  ['PascalCase', 'URL', 'URL'],
])('%s: %s is %s on the wire, and comes back the same', async (keys, program, wire) => {
  const { api, sent } = await echo({ keys })
  const body = [{ [program]: { [program]: 'some_textValue' } }]
  expect((await api.post('/', body)).data).toEqual(body)
  expect(JSON.parse(sent())).toEqual([{ [wire]: { [wire]: 'some_textValue' } }])
})

test('an acronym is one word', async () => {
  const { api, sent } = await echo(snake)
  await api.post('/', { userID: 1, rawHTMLText: 2, userIDs: 3 })
  expect(sent()).toBe('{"user_id":1,"raw_html_text":2,"user_ids":3}')
})

test.each(['snake_case', 'kebab-case'])('%s: any lower-case key goes back as it came', async (keys) => {
  const { api, sent, read } = await echo({ keys })
  const key = fc.string({ unit: fc.constantFrom(...'abs1__--$é'), maxLength: 10 })
  const property = fc.asyncProperty(fc.dictionary(key, fc.nat(), { minKeys: 40, maxKeys: 80 }), async (wire) => {
    await api.post('/', await read(wire))
    expect(JSON.parse(sent())).toEqual({ ...wire })
  })
  await fc.assert(property, { seed: 7, numRuns: 25 })
})

test("honours toJSON and never edits the caller's value", async () => {
  const { api, sent } = await echo(snake)
  class Money {
    toJSON = () => ({ minorUnits: 5 })
  }
  const twice = Object.freeze({ aB: 1 })
  await api.post('/', Object.freeze({ netPrice: new Money(), paidAt: new Date(0), both: [twice, twice] }))
  expect(sent()).toBe(
    '{"net_price":{"minor_units":5},"paid_at":"1970-01-01T00:00:00.000Z","both":[{"a_b":1},{"a_b":1}]}',
  )
})

test('a form with a `toJSON` that rejects is refused, and the rejection is handled', async () => {
  const { api, requests } = await echo(snake)
  const body = { aB: { toJSON: () => Promise.reject(new Error('no')) } }
  const headers = { 'content-type': 'application/x-www-form-urlencoded' }
  expect(await failureOf(api.post('/', body, { headers }))).toBeInstanceOf(InvalidRequestError)
  expect(requests).toEqual([])
})

test('leaves alone what is not JSON, and the URL', async () => {
  const { api, sent, requests } = await echo(snake)
  const stream = {
    async *[Symbol.asyncIterator]() {
      yield 'aB=1'
    },
  }
  for (const body of ['aB=1', Buffer.from('aB=1'), new Blob(['aB=1']), new URLSearchParams('aB=1'), stream]) {
    await api.post('/?cD=1', body, { responseType: 'text', query: { eF: 2 } })
    expect([sent(), requests.at(-1).url]).toEqual(['aB=1', '/?cD=1&eF=2'])
  }
  expect((await api.post('/', { aB: 1 }, { responseType: 'text' })).data).toBe('{"a_b":1}')
})

test('refuses a cycle or colliding keys before sending', async () => {
  const { api, requests } = await echo(snake)
  const loop = { toJSON: () => ({ nextNode: loop }) }
  await expect(api.post('/', loop)).rejects.toThrow(/cycle at "nextNode"/)
  const error = await failureOf(api.post('/', { userId: 1, userID: 2 }))
  expect(error).toBeInstanceOf(InvalidRequestError)
  expect(error.message).toMatch(/"userId" and "userID".*"user_id"/)
  expect(requests).toHaveLength(0)
})

test("colliding keys in a response are a ParseError, but never hide an error's status", async () => {
  const wire = { user_id: 1, userId: 2 }
  expect(await failureOf((await echo(snake)).read(wire))).toBeInstanceOf(ParseError)
  const { read } = await echo(snake, 409)
  const error = await failureOf(read(wire))
  expect(error).toBeInstanceOf(HttpError)
  expect(error.data).toEqual(wire)
  expect((await failureOf(read({ error_code: 1 }))).data).toEqual({ errorCode: 1 })
})

test("keepKeys keeps a map's keys and converts its values, even when run twice", async () => {
  const options = { ...snake, keepKeys: ['byId'] }
  const { api, sent, read } = await echo(options)
  const body = { byId: { acc_x: { openedBy: 1 }, accY: { openedBy: 2 }, byId: { openedBy: 3 } } }
  for (const client of [api, api.extend().use(transform(options))]) {
    expect((await client.post('/', body)).data).toEqual(body)
    expect(sent()).toBe('{"by_id":{"acc_x":{"opened_by":1},"accY":{"opened_by":2},"byId":{"opened_by":3}}}')
  }
  expect(await read({ a_b: { c_d: 1 } }, { transform: { keepKeys: ['$'] } })).toEqual({ a_b: { cD: 1 } })
})

test('dates: true takes only a full, valid timestamp with a zone', async () => {
  const { read } = await echo({ dates: true })
  const moments = ['2024-02-29T10:00:00.123456Z', '2024-02-29T12:00:00.123+02:00', '2024-02-29T09:00:00.123-0100']
  expect(await read(moments)).toEqual(moments.map(() => new Date(Date.UTC(2024, 1, 29, 10, 0, 0, 123))))
  const texts = ['2024', '2024-02-29', '2024-02-29T10:00:00', '2023-02-29T10:00:00Z', '2024-13-01T10:00:00Z']
  expect(await read(texts)).toEqual(texts)
  expect(await (await echo(snake)).read(moments)).toEqual(moments)
})

test('a list of fields says which are dates, and allows a bare day', async () => {
  const { read } = await echo({ ...snake, dates: ['dueOn'] })
  const note = '2024-02-29T10:00:00Z'
  expect(await read({ due_on: ['2024-02-29', 'soon', null], note })).toEqual({
    dueOn: [new Date(Date.UTC(2024, 1, 29)), 'soon', null],
    note,
  })
})

test('__proto__ and constructor are keys like any other', async () => {
  const { api, sent } = await echo(snake)
  const text = '{"__proto__":{"isAdmin":true},"constructor":{"prototype":{"isAdmin":true}},"toString":1}'
  const { data } = await api.post('/', JSON.parse(text))
  expect(sent()).toBe(text.replaceAll('isAdmin', 'is_admin').replace('toString', 'to_string'))
  expect(JSON.stringify(data)).toBe(text)
  expect('isAdmin' in (data as object)).toBe(false)
})

test('converts input that is 100,000 deep', async () => {
  const { api } = await echo(snake)
  const { data } = await api.post('/', `${'{"a_b":['.repeat(50_000)}${']}'.repeat(50_000)}`)
  let depth = 0
  for (let node = data; node; node = (node as { aB: unknown[] }).aB[0]) depth += 2
  expect(depth).toBe(100_000)
  expect((await api.post('/', data, { stringifyJson: (body) => JSON.stringify(Object.keys(body)) })).data).toEqual([
    'a_b',
  ])
})

test.each(['outside', 'inside'])('%s cache and dedupe, each caller gets its own shape', async (side) => {
  const { url, requests } = await serve((_, response) => json(response, { a_b: 1 }))
  const client = createClient({ baseUrl: url })
  const api =
    side === 'outside'
      ? client.use(transform(snake)).use(cache()).use(dedupe())
      : client.use(cache()).use(dedupe()).use(transform(snake))
  for (let round = 0; round < 2; round++) {
    const responses = await Promise.all([api.get('/'), api.get('/', { transform: false }), api.get('/')])
    expect(responses.map(({ data }) => data)).toEqual([{ aB: 1 }, { a_b: 1 }, { aB: 1 }])
  }
  expect(requests).toHaveLength(1)
})

test('transform: false sends the body as it is', async () => {
  const { api, sent } = await echo(snake)
  await api.post('/', { aB: 1 }, { transform: false })
  expect(sent()).toBe('{"aB":1}')
})

test('names a bad option', () => {
  expect(() => transform({ keys: 'snake' as never })).toThrow(/`keys` must be one of "snake_case"/)
  expect(() => transform({ dates: 'dueOn' as never })).toThrow(/`dates` must be/)
})

test("an error's reason and field errors are still found once their keys are camelCase", async () => {
  const body = { error_description: 'Too young', invalid_params: [{ name: 'age', reason: 'low' }] }
  const { url } = await serve((_, response) => json(response, body, 400))
  const error = await failureOf(createClient().use(transform(snake)).get(url))
  expect([error.message, error.fieldErrors]).toEqual([expect.stringContaining('Too young'), { age: ['low'] }])
})

test.each([
  [{ errors: [{ field: 'first_name', message: 'x' }] }, 'firstName'],
  [{ errors: { 'home_address.zip_code': ['x'] } }, 'homeAddress.zipCode'],
  [{ errors: [{ field: 'line_items[0].unit_price', message: 'x' }] }, 'lineItems[0].unitPrice'],
  [{ errors: [{ source: { pointer: '/data/attributes/first_name' }, detail: 'x' }] }, 'firstName'],
  [{ detail: [{ loc: ['body', 'line_items', 0, 'unit_price'], msg: 'x' }] }, 'lineItems.0.unitPrice'],
  [{ issues: [{ path: ['by_slug', 'my_post', 'view_count'], message: 'x' }] }, 'bySlug.my_post.viewCount'],
])('the field in %j is spelled as in the program', async (body, field) => {
  const { url } = await serve((_, response) => json(response, body, 422))
  const api = createClient().use(transform({ ...snake, keepKeys: ['bySlug'] }))
  const error = await failureOf(api.get(url))
  expect([error.fieldErrors, error.data]).toEqual([{ [field]: ['x'] }, body])
  expect((await failureOf(api.get(url, { transform: false }))).fieldErrors).not.toHaveProperty([field])
})
