import {
  type Caller,
  type Context,
  HttpHeaders,
  HttpResponse,
  InvalidRequestError,
  identify,
  type Middleware,
  NetworkError,
  type Next,
} from 'shallot-http'
import { after, Catalog, type Found, type Visit } from './catalog.js'
import { responseOf } from './entry.js'
import { labelOfUrl, labelsOfWrite, matchesPattern, tagLabel } from './labels.js'
import {
  type CacheCallOptions,
  type CacheOptions,
  type CallSettings,
  readCallSettings,
  readSettings,
} from './options.js'
import { forbidsSending, reuseOf } from './policy.js'

export type { CacheCallOptions, CacheOptions } from './options.js'
export type { CacheEntry, CacheStore } from './store.js'

/** What `cache()` returns. In memory its methods take effect at once. With a `store`, they reject if that fails. */
export interface CacheMiddleware extends Middleware<CacheCallOptions> {
  /**
   * Drops every caller's entries for a URL, for the URLs that match a pattern, or with a tag. A URL may be relative to
   * the `baseUrl`. Without a query, it stands for that path with any query.
   */
  invalidate(target: string | URL | RegExp | { tag: string }): Promise<void>
  /** Drops everything. In a browser, call it at sign-in and sign-out. */
  clear(): Promise<void>
}

type Answer = HttpResponse | Promise<HttpResponse>

const SAFE_METHODS = ['HEAD', 'OPTIONS', 'TRACE', 'QUERY']

/**
 * Answers a repeated GET from a store, by HTTP's caching rules, and never with another caller's response.
 *
 * @example
 * const api = createClient({ baseUrl }).use(cache({ ttl: 10_000 }))
 */
export function cache(options?: CacheOptions): CacheMiddleware {
  const settings = readSettings(options)
  const usual: CallSettings = { ttl: settings.ttl, force: settings.force, tags: [], mode: 'default' }
  const catalog = new Catalog(settings)

  const layer: Middleware<CacheCallOptions> = function cache(ctx, next) {
    const { request, options } = ctx
    const call = readCallSettings(options.cache, usual)
    if (request.method !== 'GET') return SAFE_METHODS.includes(request.method) ? next() : write(catalog, ctx, next)
    if (call.mode === 'no-store') return next()

    const visit: Visit = {
      href: request.href,
      headers: new HttpHeaders(request.headers),
      settings: call,
      takesRedirects: options.redirect === 'manual',
      askedAt: Date.now(),
      baseUrl: options.baseUrl,
      position: catalog.position,
    }
    return after(identify(ctx, settings), (caller) =>
      after(catalog.find(visit, caller), (found) => read(catalog, visit, caller, found, next)),
    )
  }

  return Object.assign(layer, {
    identity: () => undefined,
    invalidate: (target: unknown) => done(invalidate(catalog, target)),
    clear: () => done(catalog.dropWhere(() => true)),
  })
}

function read(catalog: Catalog, visit: Visit, caller: Caller, found: Found | undefined, next: Next): Answer {
  if (found) {
    const now = Date.now()
    const reuse = reuseOf(found.entry, visit, now)
    if (reuse) return whenStored(catalog.addTags(visit, found), responseOf(found.entry, reuse, now))
  }
  if (forbidsSending(visit)) {
    return new HttpResponse({ status: 504, statusText: 'Not Cached', meta: { cache: 'miss', synthetic: true } })
  }
  return next().then((response) => {
    response.meta.cache = 'miss'
    return whenStored(catalog.offer(visit, caller, response, found), response)
  })
}

function write(catalog: Catalog, ctx: Context, next: Next): Answer {
  const { href } = ctx.request
  return next().then(
    (response) => whenStored(catalog.drop(labelsOfWrite(href, response)), response),
    async (error) => {
      // A write that got no answer may still have been carried out.
      const neverLeft = error instanceof NetworkError && !error.sent && ctx.attempts <= 1
      if (!neverLeft) await catalog.drop(labelsOfWrite(href))?.catch(() => {})
      throw error
    },
  )
}

function invalidate(catalog: Catalog, target: unknown): Promise<unknown> | undefined {
  if (target instanceof RegExp) return catalog.dropWhere((label) => matchesPattern(label, target))
  const tag = (target as { tag?: unknown } | undefined)?.tag
  if (typeof tag === 'string') return catalog.drop([tagLabel(tag)])
  const label = (typeof target === 'string' || target instanceof URL) && labelOfUrl(String(target))
  if (!label) throw new InvalidRequestError('invalidate() takes a URL, a path, a RegExp or { tag }')
  return catalog.drop([label])
}

/** Waits for the store, so that the caller's next call sees the change. Its failure is not the call's. */
function whenStored(storing: Promise<unknown> | undefined, response: HttpResponse): Answer {
  return storing ? storing.catch(() => {}).then(() => response) : response
}

async function done(work: Promise<unknown> | undefined): Promise<void> {
  await work
}
