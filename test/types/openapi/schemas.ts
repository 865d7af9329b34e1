import { createClient } from 'shallot-http'
import { typed } from 'shallot-http/sdk'
import * as v from 'valibot'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'
import type { paths } from './shelter.js'

const api = createClient()
const zod = z.object({ id: z.string().transform(async (text) => Number(text)) })
const valibot = v.objectAsync({
  id: v.pipeAsync(
    v.string(),
    v.transformAsync(async (text) => Number(text)),
  ),
})

// `data` has the type of the schema's output, and not of its input.
expectTypeOf((await api.get('/', { schema: zod })).data).toEqualTypeOf<{ id: number }>()
expectTypeOf((await api.post('/', {}, { schema: valibot })).data).toEqualTypeOf<{ id: number }>()
expectTypeOf((await typed<paths>(api).get('/pets', { schema: valibot })).data).toEqualTypeOf<{ id: number }>()
// @ts-expect-error not a Standard Schema
api.get('/', { schema: { parse: Number } })
