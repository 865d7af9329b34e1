import {
  type Context,
  type HttpResponse,
  InvalidRequestError,
  type Middleware,
  type Next,
  type OptionRule,
  readOptions,
  UnavailableError,
} from 'shallot-http'
import { BoundedMap, withStatus } from 'shallot-http/kit'
import { BalancedCall } from './call.js'
import { type OriginList, parseUrl, ReplicaList } from './list.js'
import { Pool } from './pool.js'

const MOST_BASE_URLS = 100

/** What `balance()` takes. */
export interface BalanceOptions {
  /**
   * The replicas, such as `'https://eu.example.com'`, with no path. Each is trusted with the call's credentials.
   *
   * A function gives a list that changes, and is asked for each call. One that returns a promise is asked at most once a
   * second and gets 10 s, and calls wait only for its first list. If it fails, or its list is bad or empty, the last good
   * list is kept. Required.
   */
  origins: OriginList
  /** Replicas that are used only when each of `origins` rests or has failed the call. Given as `origins` is. Default: none. */
  backups?: OriginList
}

const LIST: OptionRule = {
  accepts: (value) => Array.isArray(value) || typeof value === 'function',
  expected: 'a list of origins, or a function for one',
}

/**
 * Spreads calls over the replicas of one service. It prefers the fast ones, sends a failed call to another if that is
 * safe, and rests one that keeps failing. Add it after `standard()`.
 *
 * @example
 * const api = createClient({ baseUrl }).use(standard()).use(balance({ origins: [eu, us] }))
 */
export function balance(options: BalanceOptions): Middleware {
  const { origins, backups } = readOptions('balance', options, { origins: LIST, backups: LIST }, { backups: [] })
  const pool = new Pool(new ReplicaList('origins', origins), new ReplicaList('backups', backups))
  const homes = new BoundedMap<string, string>(MOST_BASE_URLS)
  const slot = Symbol('balance')
  const isListed = (origin: string): boolean => pool.origins.some((replica) => replica.origin === origin)
  const served = new Set<string | undefined>()
  /** The origin that stands for the replicas, or `''` if they stand for each other. The first call settles it. */
  let service: string | undefined

  /** A call's own `baseUrl` names another service, so only the client's counts. */
  function homeOf({ clientOptions: { baseUrl } }: Context): string | undefined {
    if (baseUrl === undefined) return undefined
    return homes.obtain(String(baseUrl), (url) => parseUrl(url, globalThis.location?.href)?.origin ?? '')
  }

  /** A layer is not told which client it was added to, and a wrong guess sends one service's secrets to another. */
  function admit(home: string | undefined, { request }: Context): void {
    if (served.has(home)) return
    const name = home === undefined || isListed(home) ? '' : home
    service ??= name
    if (name !== service) {
      throw new InvalidRequestError(
        'balance(): clients with different origins in `baseUrl` share this layer, as after `extend()`, but its ' +
          'replicas are those of one service. Make a new client for the other, or pass `baseUrl` in the call',
        { request },
      )
    }
    served.add(home)
  }

  function send(ctx: Context, next: Next, home: string | undefined): Promise<HttpResponse> {
    const { request } = ctx
    const cause = pool.originList.failure?.cause
    if (cause instanceof InvalidRequestError && pool.origins.length === 0) {
      throw new InvalidRequestError(cause.message, { request })
    }
    if (home === undefined && !isListed(request.origin)) return pass(ctx, next)
    ctx.state[slot] ??= new BalancedCall(pool)
    const call = ctx.state[slot] as BalancedCall
    const replica = call.chooseAny()
    if (!replica) {
      const reason = 'balance(): the function for `origins` failed, and has given no list yet'
      throw new UnavailableError(reason, { request, cause })
    }
    admit(home, ctx)
    return call.send(ctx, next, replica)
  }

  const layer: Middleware = (ctx, next) => {
    const home = homeOf(ctx)
    if (home !== undefined && home !== ctx.request.origin) return pass(ctx, next)
    const lookup = pool.originList.refresh(ctx)
    pool.backupList.refresh(ctx)
    return lookup ? lookup.then(() => send(ctx, next, home)) : send(ctx, next, home)
  }
  // Every replica gives a caller the same answer.
  layer.identity = () => undefined
  return withStatus('balance', () => pool.status(performance.now()), layer)
}

function pass(ctx: Context, next: Next): Promise<HttpResponse> {
  ctx.note('passed on as it is, since it is for another origin')
  return next()
}
