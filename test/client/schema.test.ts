import { createClient, NotFoundError, SchemaError, TimeoutError } from 'shallot-http'
import * as v from 'valibot'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { failureOf, json, serve } from '../support/server.js'

async function answering(body, status = 200) {
  const { url } = await serve((_, response) => json(response, body, status))
  return createClient({ baseUrl: url })
}

describe.each([
  {
    library: 'Zod',
    schema: z.object({
      at: z.string().transform((text) => new Date(text)),
      pets: z.array(z.object({ age: z.number() })).default([]),
    }),
    checkedBy: (check) => z.string().refine(async (text) => check(text), 'is taken'),
  },
  {
    library: 'Valibot',
    schema: v.object({
      at: v.pipe(
        v.string(),
        v.transform((text) => new Date(text)),
      ),
      pets: v.optional(v.array(v.object({ age: v.number() })), []),
    }),
    checkedBy: (check) =>
      v.pipeAsync(
        v.string(),
        v.checkAsync(async (text) => check(text), 'is taken'),
      ),
  },
])('$library', ({ schema, checkedBy }) => {
  test("`data` is the schema's output, with its transforms and defaults", async () => {
    const api = await answering({ at: '1970-01-01T00:00:01Z', extra: 1 })
    expect((await api.get('/', { schema })).data).toEqual({ at: new Date(1000), pets: [] })
  })

  test('a mismatch names each path, and keeps the issues and the body', async () => {
    const body = { at: 1, pets: [{ age: 1 }, { age: 'old' }] }
    const error = await failureOf((await answering(body)).get('/', { schema }))
    expect(error).toBeInstanceOf(SchemaError)
    expect(error.message).toMatch(/at: .*; pets\.1\.age: /)
    expect(error.issues.map(({ path }) => path.map((step) => step.key ?? step))).toEqual([['at'], ['pets', 1, 'age']])
    expect(error.response.data).toEqual(body)
  })

  test('an asynchronous schema is awaited', async () => {
    const api = await answering('ada')
    expect((await api.get('/', { schema: checkedBy((name) => name === 'ada') })).data).toBe('ada')
    const error = await failureOf(api.get('/', { schema: checkedBy(() => false) }))
    expect(error).toBeInstanceOf(SchemaError)
    expect(error.message).toContain('is taken')
  })

  test('`timeout` ends a call whose schema never answers', async () => {
    const call = (await answering('ada')).get('/', { schema: checkedBy(() => new Promise(() => {})), timeout: 200 })
    expect(await failureOf(call)).toBeInstanceOf(TimeoutError)
  })

  test("an error's body is not validated", async () => {
    const api = await answering({ title: 'Gone' }, 404)
    expect(await failureOf(api.get('/', { schema }))).toBeInstanceOf(NotFoundError)
    expect((await api.get('/', { schema, throwHttpErrors: false })).data).toEqual({ title: 'Gone' })
  })

  test('an empty success does not pass for the data', async () => {
    expect(await failureOf((await answering(undefined, 204)).get('/', { schema }))).toBeInstanceOf(SchemaError)
  })
})
