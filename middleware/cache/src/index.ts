import { InvalidRequestError, identify, type Middleware, pinBody } from 'shallot-http'
import { withStatus } from 'shallot-http/kit'
import { CacheCall } from './cache-call.js'
import { parseCacheControl } from './cache-control.js'
import { Lookup } from './forward.js'
import { labelOfUrl, matchesPattern, tagLabel } from './labels.js'
import {
  type CacheCallOptions,
  type CacheOptions,
  type CallSettings,
  readCallSettings,
  readSettings,
} from './options.js'
import { forbidsSending } from './policy.js'
import { notCached, read } from './read.js'
import { after, ResponseCache } from './response-cache.js'
import { BackgroundRevalidator } from './revalidator.js'
import { warnIfUnnamed } from './unnamed-transport.js'
import { write } from './write.js'

export type { CacheCallOptions, CacheOptions } from './options.js'
export type { CacheEntry, CacheStore } from './store.js'

/** What `cache()` returns. In memory its methods take effect at once. With a `store`, they reject if that fails. */
export interface CacheMiddleware extends Middleware<CacheCallOptions> {
  /**
   * Drops every caller's entries for a URL, for the URLs that match a pattern, or with a tag. A URL may be relative to
   * the `baseUrl`. Without a query, it stands for that path with any query. A matching response that is still on its
   * way is not stored. With a `store`, a pattern is tested against URLs without their query, and one that contains `=`,
   * `&`, `\?` or `[?` also drops every entry that has a query.
   */
  invalidate(target: string | URL | RegExp | { tag: string }): Promise<void>
  /** Drops everything. In a browser, call it at sign-in and sign-out. */
  clear(): Promise<void>
}

/** On a POST these mean something else, or nothing, so only the server can answer them. */
const ONLY_FOR_GET = ['if-none-match', 'if-modified-since', 'range']

/**
 * Answers a repeated GET or `readOnly` POST from a store, by HTTP's caching rules, and never with another caller's
 * response.
 *
 * A call's own `If-None-Match` or `If-Modified-Since` is answered from an entry that the server called fresh, and
 * otherwise goes to the server. `If-Match`, `If-Unmodified-Since` and several ranges always go to the server. A stale
 * entry for a POST is fetched again in full.
 *
 * @example
 * const api = createClient({ baseUrl }).use(cache({ ttl: 10_000 }))
 */
export function cache(options?: CacheOptions): CacheMiddleware {
  const settings = readSettings(options)
  const { ttl, force, shared, staleWhileRevalidate, staleIfError } = settings
  const usual: CallSettings = { ttl, force, shared, staleWhileRevalidate, staleIfError, tags: [], mode: 'default' }
  const hasOwnTtl = options?.ttl !== undefined
  const revalidator = new BackgroundRevalidator()
  const responses = new ResponseCache(settings)

  const layer: Middleware<CacheCallOptions> = (ctx, next) => {
    const { request, options } = ctx
    let callSettings = readCallSettings(options.cache, usual)
    // An SDK behind `client.fetch` knows of no cache, so the default `ttl` must not guess for its server.
    if (options.viaFetch && !hasOwnTtl && !callSettings.force && Object(options.cache).ttl === undefined) {
      callSettings = { ...callSettings, takesNoGuess: true }
    }
    const isHead = request.method === 'HEAD'
    const isPost = request.method === 'POST'
    if (!request.readOnly) return write(responses, ctx, next)
    if (request.method !== 'GET' && !isHead && !isPost) return next()
    if (callSettings.mode === 'no-store') {
      ctx.note("skipped: the call's `cache` option is false or 'no-store'")
      return next()
    }

    const body = isPost && !ONLY_FOR_GET.some((name) => request.headers.has(name)) ? pinBody(ctx) : undefined
    const directives = parseCacheControl(request.headers.get('cache-control'))
    // Entries hold decompressed bytes.
    if ((isPost && !body) || options.decompress === false) {
      ctx.note(
        options.decompress === false
          ? 'skipped: the call has { decompress: false }, and stored bodies are decompressed'
          : 'skipped: this POST is conditional, asks for a range or has a body that cannot be compared',
      )
      return forbidsSending({ settings: callSettings, directives }) ? notCached(ctx) : next()
    }
    if (isPost) callSettings = { ...callSettings, cannotValidate: true }

    if (settings.store) warnIfUnnamed(ctx, settings.store)
    const call = new CacheCall(ctx, callSettings, directives, body, responses)
    return after(identify(ctx, settings), (caller) =>
      after(responses.findInTime(call, caller), (found) =>
        read(new Lookup(responses, call, caller, found), revalidator, ctx, next),
      ),
    )
  }

  return Object.assign(
    withStatus('cache', () => responses.status(), layer),
    {
      identity: () => undefined,
      invalidate: (target: unknown) => done(invalidate(responses, target)),
      clear: () => done(responses.dropWhere(() => true)),
    },
  )
}

function invalidate(responses: ResponseCache, target: unknown): Promise<unknown> | undefined {
  if (target instanceof RegExp) return responses.dropWhere((label) => matchesPattern(label, target))
  const tag = (target as { tag?: unknown } | undefined)?.tag
  if (typeof tag === 'string') return responses.drop([tagLabel(tag)])
  const label = (typeof target === 'string' || target instanceof URL) && labelOfUrl(String(target))
  if (!label) throw new InvalidRequestError('invalidate() takes a URL, a path, a RegExp or { tag }')
  return responses.drop([label])
}

async function done(work: Promise<unknown> | undefined): Promise<void> {
  await work
}
