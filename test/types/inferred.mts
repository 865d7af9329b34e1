// What a library built on Shallot exports without an annotation. Its declarations must be able to name each type.
import {
  type Context,
  compose,
  createClient,
  fetchTransport,
  HttpResponse,
  identify,
  serializeBody,
} from 'shallot-http'
import { auth, oauth2 } from 'shallot-http/auth'
import { cache } from 'shallot-http/cache'
import { circuitBreaker } from 'shallot-http/circuit-breaker'
import { debug } from 'shallot-http/debug'
import { dedupe } from 'shallot-http/dedupe'
import { hedge } from 'shallot-http/hedge'
import { limit } from 'shallot-http/limit'
import { logger } from 'shallot-http/logger'
import { indexedDbStore, offline } from 'shallot-http/offline'
import { fileStore } from 'shallot-http/offline/file'
import { paginate } from 'shallot-http/paginate'
import { retry } from 'shallot-http/retry'
import { retryAfter } from 'shallot-http/retry-after'
import { action, endpoint, map, matchError, sequence, settle, typed } from 'shallot-http/sdk'
import { standard } from 'shallot-http/standard'
import { download, ndjson, sse } from 'shallot-http/streams'
import { mockTransport } from 'shallot-http/testing'
import { transform } from 'shallot-http/transform'

export const bare = createClient()
export const token = oauth2({ tokenUrl: 'https://id.example.com', clientId: 'a', clientSecret: 'b' })
export const layers = [auth({ token }), cache(), dedupe(), retry(), retryAfter(), circuitBreaker()] as const
export const more = { hedge: hedge(), limit: limit({}), logger: logger(), transform: transform() }
export const onion = compose(layers)
export const api = bare
  .use(onion)
  .use(more.limit)
  .use((_, next) => next())
export const { get, post, request, stream, extend, use, fetch } = api
export const stacks = [standard(), standard({ auth: { token }, cache: cache(), retry: false })] as const
export const standardApi = bare.use(standard({ auth: token }))
export const hedged = bare.use(debug()).use(hedge())
export const stores = { browser: indexedDbStore(), file: fileStore('queue') }
export const queue = offline({ store: stores.file })
export const flushed = queue.flush()
export const transports = { fetch: fetchTransport(), mock: mockTransport({}) }
export const calls = transports.mock.calls

export const response = api.get<{ id: number }>('/users/:id', { params: { id: 7 } })
export const streamed = api.stream('/')
export const made = new HttpResponse()
export const pages = paginate(api, '/users')
export const events = sse(api, '/events')
export const lines = ndjson(api, '/lines')
export const saved = download(api, '/file', 'file')
export const look = (ctx: Context) => [identify(ctx), serializeBody(ctx), ctx.fork(), ctx.request] as const
export const optionsOf = ({ options: { query, params, responseType } }: Context) => ({ query, params, responseType })

export const getUser = endpoint({ path: '/users/:id', errors: { 404: undefined } })
export const first = map(getUser({ params: { id: 1 } }), String)
export const both = sequence(function* () {
  return [yield* first, yield* action((client) => client.get('/'))]
})
export const settled = settle(both(api))
export const recover = matchError({ 404: 'none', ERR_TIMEOUT: (error) => error.option })

interface Paths {
  '/pets': { get: { responses: { 200: { content: { 'application/json': string[] } } } } }
}
export const shelter = typed<Paths>(bare).use(retry())
export const pets = shelter.get('/pets')
export const getPets = shelter.get
export const petPages = paginate(shelter, '/pets')
export const askShelter = shelter.request
