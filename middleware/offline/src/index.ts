import { type Context, type HttpResponse, InvalidRequestError, type Middleware, type Next } from 'shallot-http'
import { randomUuid, withStatus } from 'shallot-http/kit'
import { innerTraitsOf, lentTraitsOf, lossOf, storedIdentityOf, wireTraitsOf } from './caller.js'
import { OfflineStoreError, QueuedError } from './errors.js'
import { drain, type FlushPlan, type FlushResult } from './flush.js'
import { Interceptor } from './interceptor.js'
import { LatestCalls, remember } from './latest-calls.js'
import { type OfflineCallOptions, type OfflineOptions, type ReplayClient, readSettings } from './options.js'
import { isOutage, isQueueable, isRead, whyNotQueued } from './policy.js'
import { WriteQueue } from './queue.js'
import { type QueuedWrite, type WriteRecord, writeOf } from './record.js'
import { Rehearsals, rehearseInner } from './rehearsal.js'
import { mayHoldCredential } from './released.js'

export { OfflineStoreError, QueuedError } from './errors.js'
export type { FlushResult } from './flush.js'
export { indexedDbStore } from './indexed-db.js'
export type { OfflineCallOptions, OfflineOptions, Replayed } from './options.js'
export type { QueuedWrite } from './record.js'
export type { OfflineStore, StoredRecord } from './store.js'

/** The middleware, and the handle on its queue. */
export interface OfflineMiddleware extends Middleware<OfflineCallOptions> {
  /** Replays the current owner's writes in order, after any flush that is running. Default `client`: the option. */
  flush(client?: ReplayClient): Promise<FlushResult>
  /** The current owner's writes, oldest first. */
  pending(): Promise<QueuedWrite[]>
  /** Gives up one of the current owner's writes, after any flush that is running. `false` if it was not queued. */
  discard(id: string): Promise<boolean>
  /** Stops flushing on the `online` event. The queue stays as it is. */
  close(): void
}

/** A write's own try: why it failed, and its first hop, if it got that far. */
interface Attempt {
  cause?: unknown
  hop?: Context
}

const KEY = Symbol('offline.idempotencyKey')
const STREAMED = 'cannot be queued: a stream for a body cannot be stored'

/** Sends a call with no queue behind it. That surprises nobody in a read, so only a write gets the reason. */
function bypass(ctx: Context, next: Next, reason: string): Promise<HttpResponse> {
  if (!isRead(ctx.request)) ctx.note(reason)
  return next()
}

/**
 * Keeps writes that could not be sent in a durable queue, and replays them in order. Add it first.
 *
 * Set `client` if you can. Without it, a replay's response has no `data`, so read it with `json()`. After a reload, a
 * flush then uses the client that you pass it, or else the owner's latest call to that origin, and rejects if there is
 * neither. It stops and keeps a write if that client lacks a header, parameter or credential that the write had, or
 * would give it another path. If several clients have used the queue, their values must match too, tokens included. To
 * check this, the store holds the names and salted hashes of what it left out.
 *
 * That check has two gaps. What a later layer adds is compared by name only, so a value that comes from a per-call
 * option of yours needs `client`. It is not compared at all if the write never reached the transport, and either only
 * one client had used the queue or a circuit was open.
 *
 * @example
 * const queue: OfflineMiddleware = offline({ store: indexedDbStore(), owner: () => session.userId, client: () => api })
 * const api = createClient({ baseUrl }).use(queue).use(auth({ token })).use(retry())
 */
export function offline(options: OfflineOptions): OfflineMiddleware {
  const settings = readSettings(options)
  const { keep } = settings
  const queue = new WriteQueue(settings)
  const latest = new LatestCalls(settings)
  const rehearsals = new Rehearsals(keep)

  async function clientOf(given?: ReplayClient): Promise<ReplayClient | undefined> {
    const client = await (given ?? settings.client?.())
    if (client === undefined || typeof client?.request === 'function') return client
    throw new InvalidRequestError('offline(): `flush` takes a client, or nothing, and `client` must give one')
  }

  function flush(given: ReplayClient | undefined, isAutomatic: boolean): Promise<FlushResult> {
    return queue.exclusive(async () => {
      const client = await clientOf(given)
      const senderOf: FlushPlan['senderOf'] = (record, write) => latest.senderOf(record, write, client, layer)
      return drain(queue, { senderOf, forget: (id) => latest.makers.delete(id), isAutomatic })
    })
  }

  function flushUnasked(): void {
    flush(undefined, true).then(
      ({ stopped }) => (stopped && !isOutage(stopped.error) ? queue.report(stopped.error) : undefined),
      (error) => queue.report(error),
    )
  }

  /** The id of the owner's oldest unsent write. A queue that cannot be read must not take the program offline. */
  async function headOf(owner: string): Promise<string | undefined> {
    try {
      return (await queue.first(owner, ({ refused }) => !refused))?.id
    } catch (error) {
      void queue.report(error)
      return undefined
    }
  }

  /** The record to store, if its replay will go to the same URL as the same caller. */
  async function admit(record: WriteRecord, ctx: Context, next: Next, { cause, hop }: Attempt): Promise<WriteRecord> {
    const client = await clientOf()
    const fault = client ? await rehearsals.faultOf(client, writeOf(record), ctx, next) : lossOf(ctx, keep)
    if (fault) {
      throw new OfflineStoreError(
        `the write was NOT queued, since its replay would differ in ${fault}. List a header or parameter in ` +
          '`keep` to store it, or give this caller an offline() of its own',
        { request: ctx.request, cause },
      )
    }
    if (client) return record
    const shared = latest.isShared
    const traits = await lentTraitsOf(ctx, keep, record.id)
    // Layers see a rehearsal as a failed call, so a lone client, which has nobody to be mistaken for, is spared it.
    const wire = hop ? wireTraitsOf(hop) : shared && (await rehearseInner(ctx, next))
    const identity = await storedIdentityOf(ctx, record.id)
    return {
      ...record,
      version: 2,
      caller: { traits, shared, identity, ...(wire && { inner: innerTraitsOf(ctx, wire) }) },
    }
  }

  async function sendOrQueue(owner: string, outer: Context, next: Next): Promise<HttpResponse> {
    const ctx = outer.fork()
    const { request } = ctx
    // Kept with the call, since a layer further out may send it again.
    ctx.state[KEY] ??= randomUuid()
    if (!request.headers.has('idempotency-key')) request.headers.set('idempotency-key', ctx.state[KEY] as string)

    const call = settings.client ? undefined : remember(ctx, next)
    const attempt: Attempt = {}
    const add = (): Promise<string> =>
      queue
        .add(owner, ctx, (record) => admit(record, ctx, next, attempt))
        .then((id) => {
          if (call) latest.makers.set(id, call)
          return id
        })

    if (await headOf(owner)) {
      const id = await add()
      ctx.note('queued without a try, since earlier writes are waiting and must go first')
      // A flush that ended between the look and the add has missed this write.
      void headOf(owner).then((head) => head === id && flushUnasked())
      throw new QueuedError(id, { request })
    }
    const fork = ctx.fork()
    if (call) {
      fork.onEachHop((hop, send) => {
        attempt.hop ??= hop.fork()
        return send()
      })
    }
    try {
      return await next(fork)
    } catch (cause) {
      const reason = whyNotQueued(ctx, cause)
      if (reason) {
        ctx.note(reason)
        throw cause
      }
      attempt.cause = cause
      const id = await add()
      ctx.note('queued for the next flush, since the server could not be reached')
      throw new QueuedError(id, { request, cause })
    }
  }

  async function sendAsOwner(ctx: Context, next: Next): Promise<HttpResponse> {
    const owner = await queue.owner()
    if (owner === undefined) return bypass(ctx, next, 'cannot be queued: `owner` gave nobody')
    const send = (): Promise<HttpResponse> =>
      isQueueable(ctx) ? sendOrQueue(owner, ctx, next) : bypass(ctx, next, STREAMED)
    return settings.client ? send() : latest.during(owner, remember(ctx, next), send)
  }

  const layer: Middleware<OfflineCallOptions> = (ctx, next) => {
    const offline: unknown = ctx.options.offline
    if (offline instanceof Interceptor) return offline.run(ctx, next, layer)
    if (offline === false) return next()
    if (mayHoldCredential(ctx.options))
      return bypass(ctx, next, 'cannot be queued: a call with { auth: false } may hold a credential')
    if (settings.client && !isQueueable(ctx)) return bypass(ctx, next, STREAMED)
    return sendAsOwner(ctx, next)
  }

  globalThis.addEventListener?.('online', flushUnasked)
  const pending = async (): Promise<QueuedWrite[]> => (await queue.recordsOf(await queue.owner())).map(writeOf)
  return Object.assign(
    withStatus('offline', () => queue.backlog.status(), layer),
    {
      perCallerOptions: ['offline'],
      flush: (client?: ReplayClient) => flush(client, false),
      pending,
      discard: (id: string) =>
        queue.exclusive(async () => {
          const wasQueued = await queue.discard(id)
          if (wasQueued) latest.makers.delete(id)
          return wasQueued
        }),
      close: () => globalThis.removeEventListener?.('online', flushUnasked),
    },
  )
}
