import {
  ClientError,
  type ClientOptions,
  createClient,
  HttpError,
  NetworkError,
  NotFoundError,
  ServerError,
  TimeoutError,
} from 'shallot-http'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'

type User = { id: number }
declare const anyPath: string
declare const error: unknown
const api = createClient()

api.get('/{org}/users/:id.json?next=/:no', { params: { org: 'a', id: 1 } })
api.get('https://api.test:8443/jobs:undo')
api.get(anyPath, { params: { any: 1 } })
api.get('/{bucket}/{+key}', { params: { bucket: 'b', key: 'a/b' } })
api.get('/{key+}', { params: { key: 'a/b' }, arrays: 'comma' })
api.get('/{key+}', { params: { 'key+': 'a' } })
api.get('/:key', { params: { key: ['a', 1] } })
api.get(anyPath, { params: { key: ['a', 1] } })
// @ts-expect-error: `key` is missing
api.get('/{bucket}/{+key}', { params: { bucket: 'b' } })
// @ts-expect-error: no such style
api.get('/', { arrays: 'pipes' })
interface UserParams {
  id: number
}
declare const declared: UserParams
api.get('/users/:id', { params: declared })
api.get(anyPath, { params: declared })
api.get<User>('/users/:id', { params: declared })
api.put<User>('/users/:id', {}, { params: declared })
createClient({ params: declared }).extend({ params: declared })
// A wrapper may take its own parameter's type from ours.
expectTypeOf<Parameters<typeof createClient>[0]>().toEqualTypeOf<ClientOptions | undefined>()
expectTypeOf<Parameters<typeof api.extend>[0]>().toExtend<ClientOptions | undefined>()
// @ts-expect-error: not a value for a path
api.get(anyPath, { params: { id: { nested: 1 } } })
// @ts-expect-error: not by name
api.get(anyPath, { params: [7] })
// @ts-expect-error: not by name
api.get(anyPath, { params: 7 })
api.get(`/users/${anyPath}`)
api.get(new URL('https://api.test'))
api.put('/users/:id', {}, { params: { id: 1 } })
// @ts-expect-error: no params
api.get('/users/:id')
// @ts-expect-error: no params
api.put('/users/:id', {})
// @ts-expect-error: one is missing
api.get('/{org}/:id', { params: { id: 1 } })
// @ts-expect-error: one is unused
api.get('/:id', { params: { id: 1, page: 2 } })
// @ts-expect-error: the path has none
api.get('/users', { params: { page: 2 } })
// @ts-expect-error: not a value
api.stream('/:id', { params: { id: undefined } })

const schema = z.object({ id: z.string().transform(Number) })
expectTypeOf((await api.get('/')).data).toBeUnknown()
expectTypeOf((await api.get<User>('/users/:id', { params: { id: 7 } })).data).toEqualTypeOf<User>()
expectTypeOf((await api.post<User>('/users', {})).data).toEqualTypeOf<User>()
expectTypeOf((await api.get('/:id', { schema, params: { id: 1 } })).data).toEqualTypeOf<User>()
expectTypeOf((await api.post('/', {}, { schema })).data).toEqualTypeOf<User>()
expectTypeOf((await api.get('/', { responseType: 'text' })).data).toBeString()
expectTypeOf((await api.stream('/')).stream).toEqualTypeOf<ReadableStream<Uint8Array>>()
// @ts-expect-error: the schema gives another type
api.get<string>('/', { schema })

if (error instanceof NotFoundError) expectTypeOf(error.status).toEqualTypeOf<404>()
if (error instanceof HttpError && !(error instanceof ClientError) && !(error instanceof ServerError)) {
  expectTypeOf(error).toEqualTypeOf<HttpError>()
}
if (error instanceof NetworkError) {
  if (!(error instanceof TimeoutError)) expectTypeOf(error.sent).toBeBoolean()
  // @ts-expect-error: there was no response
  error.status
}
