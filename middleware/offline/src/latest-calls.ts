import { type Context, type HttpResponse, InvalidRequestError, type Next } from 'shallot-http'
import { BoundedMap } from 'shallot-http/kit'
import { hasPlainOptions, innerMismatchOf, lossOf, mismatchOf, wireTraitsOf } from './caller.js'
import { Interceptor } from './interceptor.js'
import type { ReplayClient, Settings } from './options.js'
import type { QueuedWrite, WriteRecord } from './record.js'
import { replayUrlOf, splitRequest } from './split.js'
import { replayThrough, restoreUrl } from './through-client.js'

const REMEMBERED = 32
const DEFAULT_TIMEOUT = 30_000

export interface RememberedCall {
  ctx: Context
  next: Next
  /** What `ctx.state` held before the inner layers ran. */
  outerState: (string | symbol)[]
}

export function remember(ctx: Context, next: Next): RememberedCall {
  return { ctx: ctx.fork(), next, outerState: Reflect.ownKeys(ctx.state) }
}

/** The calls that lead to the inner layers when there is no `client` option, and the choice of one for each replay. */
export class LatestCalls {
  /** By owner and origin, as they hold credentials. */
  readonly #latest = new BoundedMap<string, RememberedCall>(REMEMBERED)
  /** The call that made each write that was queued in this run, by the write's id. */
  readonly makers: BoundedMap<string, RememberedCall>
  #firstClient: object | undefined
  /** Whether more than one client has come through. */
  isShared = false

  constructor(readonly settings: Settings) {
    this.makers = new BoundedMap(settings.maxWrites)
  }

  /** Runs `send`, and remembers the call once it is over. */
  async during(owner: string, call: RememberedCall, send: () => Promise<HttpResponse>): Promise<HttpResponse> {
    const { clientOptions, request } = call.ctx
    this.#firstClient ??= clientOptions
    this.isShared ||= this.#firstClient !== clientOptions
    try {
      return await send()
    } finally {
      // A call with credentials of its own has nothing that another may borrow.
      const isLender = call.ctx.options === clientOptions || !lossOf(call.ctx, this.settings.keep)
      if (isLender) this.#latest.set(owner + request.origin, call)
    }
  }

  /** A function that replays `write`. Throws if there is neither a client nor a call to borrow from. */
  senderOf(
    record: WriteRecord,
    write: QueuedWrite,
    client: ReplayClient | undefined,
    layer: object,
  ): () => Promise<HttpResponse> {
    const { keep } = this.settings
    const maker = this.makers.get(write.id)
    const latest = this.#latest.get(record.owner + new URL(write.url).origin)
    // A layer further out may have given a later call of the same client a fresher token.
    const lender = !maker || (latest && isPlainCallOf(maker.ctx, latest) && hasPlainOptions(maker.ctx)) ? latest : maker
    if (client) {
      const interceptor = new Interceptor(async (ctx, next, host) => {
        restoreUrl(ctx, write)
        if (maker && host === layer) {
          return isPlainCallOf(ctx, maker) ? next() : maker.next(replayOf(maker, lender ?? maker, write, keep))
        }
        await this.#check(record, ctx)
        return next(guarded(record, ctx.fork()))
      })
      return (): Promise<HttpResponse> => replayThrough(client, write, interceptor)
    }
    if (!lender) {
      throw new InvalidRequestError(
        'offline() has no client to flush through. Call `flush(client)`, or set the option `client: () => api`',
      )
    }
    return async (): Promise<HttpResponse> => {
      if (maker) return maker.next(replayOf(maker, lender, write, keep))
      await this.#check(record, restart(lender))
      return lender.next(guarded(record, replayOf(lender, lender, write, keep)))
    }
  }

  async #check({ id, caller }: WriteRecord, ctx: Context): Promise<void> {
    const mismatch =
      caller && (await mismatchOf(caller, ctx, { keep: this.settings.keep, salt: id, isShared: this.isShared }))
    if (mismatch) throw wrongCaller(id, mismatch)
  }
}

function wrongCaller(id: string, mismatch: string): Error {
  return new InvalidRequestError(
    `Queued write ${id} was kept, since its caller differs from this one in ${mismatch}. ` +
      'Pass the client that made it to `flush`, or `discard` it',
  )
}

/** Makes `fork` stop a replay before the transport if its inner layers do less than the write's own did. */
function guarded({ id, caller }: WriteRecord, fork: Context): Context {
  let inner = caller?.inner
  if (!inner) return fork
  fork.onEachHop((hop, send) => {
    const mismatch = inner && innerMismatchOf(inner, wireTraitsOf(hop))
    if (mismatch) throw wrongCaller(id, mismatch)
    // A later hop may be a redirect's.
    inner = undefined
    return send()
  })
  return fork
}

const isPlainCallOf = ({ clientOptions }: Context, { ctx }: RememberedCall): boolean =>
  ctx.clientOptions === clientOptions && hasPlainOptions(ctx)

function restart({ ctx, outerState }: RememberedCall): Context {
  const fork = ctx.fork({ detached: true })
  // Inner layers keep a call's token and count its trips, and must start afresh for each replay.
  for (const key of Reflect.ownKeys(fork.state)) if (!outerState.includes(key)) delete fork.state[key]
  fork.attempts = 0
  fork.deadline = Date.now() + (ctx.options.timeout || DEFAULT_TIMEOUT)
  return fork
}

function replayOf(call: RememberedCall, lender: RememberedCall, write: QueuedWrite, keep: readonly string[]): Context {
  const { lent } = splitRequest(lender.ctx, keep)
  const fork = restart(call)
  const { request } = fork
  request.method = write.method
  request.url = replayUrlOf(write.url, lent.pairs)
  request.route = request.url.pathname
  request.headers = { ...lent.headers, ...write.headers }
  request.body = write.body
  // The call that it borrows from may have been a read.
  request.readOnly = false
  request.streaming = false
  return fork
}
