import type { StandardSchemaV1 } from '@standard-schema/spec'
import { reportingEach } from '../client/helper-errors.js'
import { mergeQuery } from '../client/query.js'
import type { Client } from '../client/types.js'
import { ParseError } from '../errors/parse.js'
import { InvalidRequestError } from '../errors/request.js'
import type { HttpResponse } from '../message/response.js'
import { throwIfAborted } from '../message/signal.js'
import { mergeOptions, type OptionRule } from '../options/read-options.js'
import type { Query, RequestOptions } from '../pipeline/client-options.js'
import type { NoOptions } from '../pipeline/types.js'
import type {
  TypedClient,
  TypedData,
  TypedHelperArgument,
  TypedMethod,
  TypedOperation,
  TypedPath,
} from '../sdk/typed.js'
import type { HelperArgument } from '../streams/call-options.js'
import { callForLink, type PageCall, resolveLink } from './follow.js'
import { PageHistory } from './history.js'
import { nextLinkIn } from './link-header.js'

/** A link, or the first call again with `query` laid over its own or with another `body`. Nothing ends the loop. */
export type NextPage = string | URL | { query?: Query; body?: unknown } | null | undefined | false

/** The options of `paginate`, beside those of the call. */
export interface PaginateOptions<Item = unknown, Data = unknown> extends Omit<RequestOptions, 'params' | 'schema'> {
  /** A Standard Schema that validates each page's `data` and gives it its type. Default: none. */
  schema?: StandardSchemaV1<unknown, Data>
  /** Finds the items in a page's response. Default: its `data`, which must be an array. */
  items?: (response: HttpResponse<Data>) => readonly Item[] | Promise<readonly Item[]>
  /**
   * Finds the page after this response. Default: the `Link` header's `rel="next"`.
   *
   * A link is resolved against `response.url`, and requested with the same method and body. It gets the client's `query`,
   * except for keys that it has. A link to another origin gets no `headers` or `query`, neither the client's nor the call's.
   * A cursor may stay the same while its pages advance, as Elasticsearch's scroll id does.
   */
  next?: (response: HttpResponse<Data>) => NextPage | Promise<NextPage>
}

type ItemOf<Item, Data> = unknown extends Item ? (Data extends readonly (infer Each)[] ? Each : Item) : Item

/** A page's `data` has the schema's type, or else the document's. */
type PageOf<Data, Op> = unknown extends Data ? TypedData<Op> : Data
type TypedOptions<Item, Data, Op, Verb> = Omit<
  PaginateOptions<Item, NoInfer<PageOf<Data, Op>>>,
  'schema' | 'method' | 'query' | 'headers' | 'body'
> & { schema?: StandardSchemaV1<unknown, Data>; method?: Verb }

const RULES: Record<string, OptionRule> = { items: 'function', next: 'function' }

/** Yields the items of every page. With a `typed()` client, the call and its items have the document's types. */
export function paginate<
  Item = unknown,
  Data = unknown,
  Options = NoOptions,
  Path extends string | URL = string | URL,
  // biome-ignore lint/suspicious/noExplicitAny: once `Item` is named nothing is inferred, and any document must fit
  Paths = any,
  Verb extends TypedMethod = 'GET',
>(
  client: TypedClient<Paths, Options>,
  path: unknown extends Paths ? Path : TypedPath<NoInfer<Paths>, Path, Verb>,
  ...options: unknown extends Paths
    ? HelperArgument<PaginateOptions<Item, Data>, Options, Path>
    : TypedHelperArgument<
        TypedOperation<Paths, Path, Verb>,
        TypedOptions<Item, Data, TypedOperation<Paths, Path, Verb>, Verb> & NoInfer<Partial<Options>>
      >
): AsyncGenerator<
  ItemOf<Item, unknown extends Paths ? Data : PageOf<Data, TypedOperation<Paths, Path, Verb>>>,
  void,
  undefined
>
/**
 * Yields the items of every page, asking for a page only when its first item is wanted. A link to another origin is
 * refused unless `allowOrigins` lists it.
 *
 * @example
 * for await (const issue of paginate<Issue>(api, '/issues', { query: { state: 'open' } })) console.log(issue.title)
 */
export function paginate<Item = unknown, Data = unknown, Options = NoOptions, Path extends string | URL = string | URL>(
  client: Client<Options>,
  path: Path,
  ...options: HelperArgument<PaginateOptions<Item, Data>, Options, Path>
): AsyncGenerator<ItemOf<Item, Data>, void, undefined>
export function paginate(client: object, path: string | URL, ...[options]: unknown[]): AsyncGenerator<unknown> {
  // A typed client is an ordinary one at run time.
  return reportingEach(client as Client, path, options, pages)
}

async function* pages(client: Client, path: string | URL, options: unknown): AsyncGenerator<unknown> {
  const { items, next = byLinkHeader, ...first } = mergeOptions<PaginateOptions>('paginate()', options, RULES, {})
  const history = new PageHistory()
  let call: PageCall = { path, options: first }
  let isLinked = false
  let home: string | undefined

  history.addCall(call)
  for (;;) {
    // An error page must never pass for the last one.
    const response = await client.request(call.path, { ...call.options, throwHttpErrors: true })
    home ??= response.request.origin
    const found = await itemsOf(response, items)
    if (!history.addPage(response, call.options.body, found, isLinked)) throw looped(response)

    for (const item of found) {
      throwIfAborted(first.signal)
      yield item
    }

    const following = await next(response)
    if (!following) return
    isLinked = typeof following === 'string' || following instanceof URL
    if (typeof following === 'string' || following instanceof URL) {
      const url = resolveLink(following, response)
      call = callForLink(url, first, home)
    } else if (following.query || following.body !== undefined) {
      const { query, body = first.body } = following
      call = { path, options: { ...first, query: query ? mergeQuery(first.query, query) : first.query, body } }
    } else {
      throw new InvalidRequestError('paginate(): `next` must return a link, `{ query }`, `{ body }` or nothing')
    }
    // A cache would answer a cursor that stays the same with the page before.
    if (!history.addCall(call)) Object.assign(call.options, { cache: 'no-store' })
  }
}

function byLinkHeader({ headers }: HttpResponse): NextPage {
  return nextLinkIn(headers.get('link') ?? '')
}

async function itemsOf(response: HttpResponse, items: PaginateOptions['items']): Promise<unknown[]> {
  if (response.status === 204) return []
  const found = items ? await items(response) : response.data
  if (Array.isArray(found)) return found
  const reason = items ? '`items` did not return an array' : 'the page is not an array. Set `items` to find them in it'
  throw new ParseError(reason, { response })
}

function looped(response: HttpResponse): ParseError {
  return new ParseError('the pages form a loop: the next one has been read already', { response })
}
