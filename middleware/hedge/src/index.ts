import { type Context, type Middleware, type OptionRule, readOptions } from 'shallot-http'
import { BoundedMap } from 'shallot-http/kit'
import { OriginPolicy } from './origin.js'
import { Race } from './race.js'

const MOST_ORIGINS = 1000

/** What `hedge()` takes. A call can override it under its `hedge` option. */
export interface HedgeOptions {
  /**
   * The least time that the server gets to answer before a second request is sent, in milliseconds. Time in a local
   * queue, in connecting or in a backoff does not count. After three second requests in a row have lost, calls wait for
   * the 95th percentile until one wins again.
   * Default: the 95th percentile of the origin's latest 200 reads, or 100 ms until there are five.
   */
  after?: number
}

/** What `hedge()` adds to a call's options. */
export interface HedgeCallOptions {
  /** `false` never sends a second request for this call; an object overrides the options of `hedge()`. Default: `true`. */
  hedge?: boolean | HedgeOptions
}

const RULES: Record<keyof HedgeOptions, OptionRule> = { after: 'duration' }

/**
 * Sends a second request when a read is slow, takes the first good answer, and cancels the other request. It adds at
 * most one request for every ten, rounded up, and never repeats a write.
 *
 * An answer is good unless it is a 5xx, 401, 403, 408, 425 or 429, or is stale or made up. If neither is good, the
 * caller gets a response in preference to an error. The loser appears in `trips` and `meta.attempts`, but counts as no
 * failure. A second request starts from the call's own URL, and follows any redirects again.
 *
 * Each origin has its own budget, and 1,000 origins are remembered. Only reads that could be hedged show how an origin
 * is doing, so a 429 in answer to a write does not stop hedging.
 *
 * @example
 * const api = createClient({ baseUrl }).use(hedge())
 */
export function hedge(options?: HedgeOptions): Middleware<HedgeCallOptions> {
  const defaults = readOptions('hedge', options, RULES, {})
  const origins = new BoundedMap<string, OriginPolicy>(MOST_ORIGINS)
  const credit = { isUsed: false }
  const originOf = (name: string): OriginPolicy => origins.obtain(name, () => new OriginPolicy(credit))

  return function hedge(ctx, next) {
    const override = ctx.options.hedge
    if (override === false) return next()
    const { after } =
      override === undefined || override === true ? defaults : readOptions('hedge', override, RULES, defaults)
    if (!ctx.request.readOnly) return next()
    const obstacle = obstacleTo(ctx)
    if (!obstacle) return new Race(ctx, next, originOf, after).answer
    ctx.note(`no second request, since ${obstacle}`)
    return next()
  }
}

/** Why a read cannot have two requests under way, if it cannot. */
function obstacleTo({ request, options }: Context): string | undefined {
  if (!request.replayable) return 'the body cannot be sent twice'
  if (request.streaming) return 'the response is streamed'
  if (options.onUploadProgress || options.onDownloadProgress) return 'the call reports its progress'
  return undefined
}
