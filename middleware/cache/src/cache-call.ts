import { type Context, HttpHeaders, type PinnedBody } from 'shallot-http'
import type { Directives } from './cache-control.js'
import type { CallSettings } from './options.js'
import type { ResponseCache } from './response-cache.js'

/** A read as it reached the cache, before inner layers changed it, with what is needed to store its response. */
export class CacheCall {
  readonly href: string
  readonly headers: HttpHeaders
  readonly isHead: boolean
  readonly takesRedirects: boolean
  readonly baseUrl: string | URL | undefined
  readonly deadline: number
  readonly requestTime: number = Date.now()
  /** When it arrived, by `performance.now()`. */
  readonly arrivedAt: number = performance.now()
  /** The invalidation log's position when the call arrived. */
  readonly position: number
  /** The cache's count of these when the call arrived. */
  readonly blindDepartures: number
  /** What lets a shared store refuse the response if another process has invalidated it meanwhile. */
  reservation: string | undefined

  constructor(
    /** Takes the reasons for what the cache does. */
    readonly ctx: Context,
    readonly settings: CallSettings,
    /** The request's own `Cache-Control`. */
    readonly directives: Directives,
    /** That of a `readOnly` POST. */
    readonly body: PinnedBody | undefined,
    cache: ResponseCache,
  ) {
    const { request, options } = ctx
    this.href = request.href
    this.headers = new HttpHeaders(request.headers)
    this.isHead = request.method === 'HEAD'
    this.takesRedirects = options.redirect === 'manual'
    this.baseUrl = options.baseUrl
    this.deadline = ctx.deadline
    this.position = cache.invalidations.position
    this.blindDepartures = cache.blindDepartures
  }
}
