import { type Client, createClient, type HttpResponse, type Middleware } from 'shallot-http'
import { paginate } from 'shallot-http/paginate'
import { errorBody, typed } from 'shallot-http/sdk'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'

type Json<Body> = { content: { 'application/json': Body } }
type Pet = { name: string }
interface paths {
  '/pets': {
    get: {
      parameters: { query?: { kind?: string } }
      responses: { 200: Json<Pet[]>; 404: Json<{ gone: true }>; '4XX': Json<{ why: string }>; default: Json<string> }
    }
  }
  '/owners/{id}/pets': {
    get: { parameters: { path: { id: number } }; responses: { 200: Json<{ pets: Pet[]; next?: string }> } }
  }
  '/search': { post: { requestBody: Json<{ text: string }>; responses: { 200: Json<Pet[]> } } }
}
declare const layer: Middleware<{ priority?: number }>
declare function itemOf<Item>(items: AsyncIterable<Item>): Item
const api = typed<paths>(createClient()).use(layer)
const params = { id: 1 }

// An error's body has the type of its status, else of its range, else of `default`.
const response = await api.get('/pets', { throwHttpErrors: false })
expectTypeOf(errorBody(response, 404)).toEqualTypeOf<{ gone: true } | undefined>()
expectTypeOf(errorBody(response, 409)).toEqualTypeOf<{ why: string } | undefined>()
expectTypeOf(errorBody(response, 500)).toEqualTypeOf<string | undefined>()
expectTypeOf(errorBody(await api.request('/pets'), 404)).toEqualTypeOf<{ gone: true } | undefined>()
expectTypeOf(errorBody(await api.get('/pets', { responseType: 'blob' }), 404)).toEqualTypeOf<Blob | undefined>()
expectTypeOf(errorBody(await api.post('/search', { text: 'a' }), 404)).toBeUnknown()

// The response is still an `HttpResponse` of the success's type.
expectTypeOf(response.data).toEqualTypeOf<Pet[]>()
expectTypeOf(response).toExtend<HttpResponse<Pet[]>>()
expectTypeOf<HttpResponse<Pet[]>>().toExtend<typeof response>()

// Pages
expectTypeOf(itemOf(paginate(api, '/pets'))).toEqualTypeOf<Pet>()
expectTypeOf(itemOf(paginate(api, '/pets', { query: { kind: 'cat' }, priority: 1 }))).toEqualTypeOf<Pet>()
expectTypeOf(itemOf(paginate(api, '/pets', { schema: z.array(z.number()) }))).toEqualTypeOf<number>()
expectTypeOf(itemOf(paginate(api, '/search', { method: 'POST', body: { text: 'a' } }))).toEqualTypeOf<Pet>()
expectTypeOf(itemOf(paginate<Date>(api, '/pets', { query: { kind: 'cat' } }))).toEqualTypeOf<Date>()
const owned = paginate(api, '/owners/{id}/pets', {
  params,
  items: ({ data }) => data.pets,
  next: ({ data }) => data.next,
})
expectTypeOf(itemOf(owned)).toEqualTypeOf<Pet>()
// @ts-expect-error no such path
paginate(api, '/pet')
// @ts-expect-error `params` are missing
paginate(api, '/owners/{id}/pets')
// @ts-expect-error no such parameter
paginate(api, '/pets', { query: { colour: 'red' } })

// A client with no document takes any path.
const plain = createClient().use(layer)
const numbers = z.array(z.number())
expectTypeOf(itemOf(paginate(plain, '/any'))).toBeUnknown()
expectTypeOf(itemOf(paginate<Pet>(plain, '/any', { query: { a: 1 } }))).toEqualTypeOf<Pet>()
expectTypeOf(itemOf(paginate(plain, '/any/:id', { params, schema: numbers, priority: 1 }))).toEqualTypeOf<number>()
const inner = paginate(plain, '/any', { schema: z.object({ all: numbers }), items: ({ data }) => data.all })
expectTypeOf(itemOf(inner)).toEqualTypeOf<number>()
export const pagesOf = <Options>(client: Client<Options>, url: URL) => paginate(client, url)
// @ts-expect-error `params` are missing
paginate(plain, '/any/:id')
// @ts-expect-error no such option
paginate(plain, '/any', { priorty: 1 })
