import { createClient, type Middleware } from 'shallot-http'
import { typed } from 'shallot-http/sdk'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'
import type { components, paths } from './shelter.js'

type Pet = components['schemas']['Pet']
declare const layer: Middleware<{ priority?: number }>
declare const anyPath: string
const api = typed<paths>(createClient())
const params = { petId: 7 }
const search = '/shelters/{shelter-id}/search'
const shelter = { 'shelter-id': 'a' }

// `data` is the union of the 2xx responses, as the client reads them.
expectTypeOf((await api.get('/pets')).data).toEqualTypeOf<Pet[]>()
expectTypeOf((await api.get('/pets/{petId}', { params })).data).toEqualTypeOf<Pet>()
expectTypeOf((await api.post('/pets', { name: 'a' })).data).toEqualTypeOf<Pet | { ticket: string }>()
expectTypeOf((await api.put('/pets/{petId}', { name: 'a' }, { params })).data).toEqualTypeOf<Pet | undefined>()
expectTypeOf((await api.patch('/pets/{petId}', undefined, { params })).data).toEqualTypeOf<Pet>()
expectTypeOf((await api.delete('/pets/{petId}', { params })).data).toEqualTypeOf<undefined>()
expectTypeOf((await api.head('/pets/{petId}', { params })).data).toEqualTypeOf<undefined>()
expectTypeOf((await api.options('/ping')).data).toEqualTypeOf<undefined>()
expectTypeOf((await api.post('/ping')).data).toEqualTypeOf<unknown>()
expectTypeOf((await api.get('/pets/{petId}/photo', { params })).data).toEqualTypeOf<Uint8Array>()
expectTypeOf((await api.get(search, { params: shelter, query: { q: 'a', lang: 'en' } })).data).toEqualTypeOf<string>()
expectTypeOf((await api.get('/pets', { responseType: 'blob' })).data).toEqualTypeOf<Blob>()

// A schema's output replaces the document's type.
const schema = z.string().transform(Number)
expectTypeOf((await api.get('/pets', { schema })).data).toEqualTypeOf<number>()
expectTypeOf((await api.get('/pets', { schema, responseType: 'text' })).data).toEqualTypeOf<number>()
expectTypeOf((await api.post('/pets', { name: 'a' }, { schema })).data).toEqualTypeOf<number>()

// Paths and methods
// @ts-expect-error no such path
api.get('/pet')
// @ts-expect-error a path that the compiler does not know
api.get(anyPath)
// @ts-expect-error the path has no PUT
api.put('/pets', { name: 'a' })
// @ts-expect-error the path has no GET
api.get('/ping')

// Parameters
api.get('/pets', { query: { limit: 1, kind: ['cat'] }, headers: { 'x-any': 'a' }, timeout: 5 })
api.put('/pets/{petId}', { name: 'a' }, { params, headers: { 'X-Mode': 'merge', 'x-any': 'a' } })
api.put('/pets/{petId}', { name: 'a' }, { params, headers: new Headers() })
// @ts-expect-error `params` are missing
api.get('/pets/{petId}')
// @ts-expect-error `params` are missing after a body
api.put('/pets/{petId}', { name: 'a' })
// @ts-expect-error petId is a number
api.get('/pets/{petId}', { params: { petId: '7' } })
// @ts-expect-error no such path parameter
api.get('/pets/{petId}', { params: { petId: 7, id: 7 } })
// @ts-expect-error the path has no parameters
api.get('/pets', { params })
// @ts-expect-error no such query parameter
api.get('/pets', { query: { limit: 1, limt: 1 } })
// @ts-expect-error not in the enum
api.get('/pets', { query: { kind: ['fish'] } })
// @ts-expect-error the operation has no query
api.get('/pets/{petId}', { params, query: { limit: 1 } })
// @ts-expect-error the query is required
api.get(search, { params: shelter })
// @ts-expect-error the path's `lang` is required
api.get(search, { params: shelter, query: { q: 'a' } })
// @ts-expect-error the operation's `q` is required
api.get(search, { params: shelter, query: { lang: 'en' } })
// @ts-expect-error not in the header's enum
api.put('/pets/{petId}', { name: 'a' }, { params, headers: { 'X-Mode': 'other' } })

// Bodies
api.patch('/pets/{petId}', { name: 'a' }, { params })
api.delete('/pets', { body: { ids: [1] } })
api.post('/login', new URLSearchParams())
api.post('/pets/{petId}/photo', new FormData(), { params })
api.put('/pets/{petId}/photo', new Uint8Array(), { params })
// @ts-expect-error the body is required
api.post('/pets')
// @ts-expect-error the body is required before options too
api.put('/pets/{petId}', undefined, { params })
// @ts-expect-error name is required
api.post('/pets', { age: 1 })
// @ts-expect-error name is a string
api.post('/pets', { name: 1 })
// @ts-expect-error no such field
api.post('/pets', { name: 'a', agee: 1 })
// @ts-expect-error the operation has no body
api.post('/ping', {})
// @ts-expect-error a GET has no body
api.get('/pets', { body: {} })
// @ts-expect-error this DELETE needs a body
api.delete('/pets')
// @ts-expect-error an object would go as JSON and not as a form
api.post('/login', { user: 'a' })

// `request` and `stream` follow `method`.
expectTypeOf((await api.request('/pets')).data).toEqualTypeOf<Pet[]>()
expectTypeOf((await api.request('/pets/{petId}', { method: 'DELETE', params })).data).toEqualTypeOf<undefined>()
api.stream('/pets/{petId}/photo', { params })
api.stream('/pets', { method: 'POST', body: { name: 'a' } })
// @ts-expect-error the path has no PUT
api.request('/pets', { method: 'PUT' })
// @ts-expect-error the path has no GET
api.stream('/ping')
// @ts-expect-error name is a string
api.stream('/pets', { method: 'POST', body: { name: 1 } })

// Per-call options of middleware
const layered = createClient().use(layer)
api.use(layer).extend({ priority: 1 }).get('/pets', { priority: 1 })
typed<paths, typeof layered>(layered).get('/pets', { priority: 1 })
// @ts-expect-error priority is a number
typed<paths, typeof layered>(layered).get('/pets', { priority: 'high' })
const forgetful = typed<paths>(layered)
// @ts-expect-error naming only `paths` forgets earlier layers' options
forgetful.get('/pets', { priority: 1 })
// @ts-expect-error `use` and `extend` keep the paths
api.use(layer).extend().get('/pet')
