import {
  type ClientOptions,
  type Context,
  type HttpResponse,
  InvalidRequestError,
  type Middleware,
  type Next,
  type OptionRule,
  readOptions,
  UnavailableError,
} from 'shallot-http'
import { withStatus } from 'shallot-http/kit'
import { BalancedCall } from './call.js'
import { type OriginList, parseUrl, ReplicaList } from './list.js'
import { Pool } from './pool.js'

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
  const slot = Symbol('balance')
  /** The origins that stand for the replicas. With `undefined` among them, the replicas stand for each other. */
  const homes = new Set<string | undefined>()

  /** Only a client that the layer was added to counts, since `extend({ baseUrl })` may lead to another service. */
  function serve({ baseUrl }: ClientOptions): void {
    homes.add(baseUrl === undefined ? undefined : (parseUrl(String(baseUrl), globalThis.location?.href)?.origin ?? ''))
  }

  function send(ctx: Context, next: Next): Promise<HttpResponse> {
    const { request } = ctx
    const cause = pool.originList.failure?.cause
    if (cause instanceof InvalidRequestError && pool.origins.length === 0) {
      throw new InvalidRequestError(cause.message, { request })
    }
    const isOurs = homes.has(request.origin) || pool.origins.some(({ origin }) => origin === request.origin)
    if (!isOurs) return pass(ctx, next)
    ctx.state[slot] ??= new BalancedCall(pool)
    const call = ctx.state[slot] as BalancedCall
    const replica = call.chooseAny()
    if (!replica) {
      const reason = 'balance(): the function for `origins` failed, and has given no list yet'
      throw new UnavailableError(reason, { request, cause })
    }
    return call.send(ctx, next, replica)
  }

  const layer: Middleware = (ctx, next) => {
    // A layer that another one wraps is not told of its client.
    if (homes.size === 0) serve(ctx.clientOptions)
    if (!homes.has(ctx.request.origin) && !homes.has(undefined)) return pass(ctx, next)
    const lookup = pool.originList.refresh(ctx)
    pool.backupList.refresh(ctx)
    return lookup ? lookup.then(() => send(ctx, next)) : send(ctx, next)
  }
  layer.onUse = ({ options }) => serve(options)
  // Every replica gives a caller the same answer.
  layer.identity = () => undefined
  return withStatus('balance', () => pool.status(performance.now()), layer)
}

function pass(ctx: Context, next: Next): Promise<HttpResponse> {
  ctx.note('passed on as it is, since it is for another origin')
  return next()
}
