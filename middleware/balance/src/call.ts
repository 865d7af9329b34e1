import { type Context, HttpResponse, type Next, sourceOf, UnavailableError } from 'shallot-http'
import { describeOutcome, whyNotResend } from 'shallot-http/kit'
import { address, readdress, redirect, redirectedTo } from './address.js'
import { candidatesAmong, choose } from './choose.js'
import type { Pool } from './pool.js'
import type { Replica } from './replica.js'
import { isFailure, Visit } from './visit.js'

/** Other layers' re-sends count, so that they and ours never multiply. */
const MOST_TRIPS = 4
const WAIT_HEADERS = ['retry-after', 'retry-after-ms']

/** One call on its way through `balance()`. All its forks share it, so another layer's re-send gets another replica. */
export class BalancedCall {
  readonly #pool: Pool
  readonly #visits: Visit[] = []
  readonly #failed: Replica[] = []

  constructor(pool: Pool) {
    this.#pool = pool
    pool.earn()
  }

  /** Goes from replica to replica, until one answers or a rule forbids the next. */
  async send(ctx: Context, next: Next, first: Replica): Promise<HttpResponse> {
    let replica = first
    let result: Promise<HttpResponse> | undefined
    ctx.note(() => `chose ${first.origin}`)
    while (true) {
      const answer = this.#sendTo(replica, ctx, next)
      const outcome: unknown = await answer.catch((error: unknown) => error)
      // This error says that nothing was sent, which is not so after an earlier try.
      if (!result || !(outcome instanceof UnavailableError)) result = answer
      if (ctx.aborted || !isFailure(outcome) || !isFromReplica(ctx, outcome)) return result

      this.#failed.push(replica)
      const move = this.#plan(ctx, outcome)
      const cause = `${describeOutcome(outcome)} from ${replica.origin}`
      if (typeof move === 'string') {
        ctx.note(`not moving on after ${cause}: ${move}`)
        return result
      }
      ctx.note(`moving on to ${move.origin} after ${cause}`)
      replica = move
    }
  }

  /** Where a try starts. It finds a replica even if all of them rest, or have failed this call. */
  chooseAny(): Replica | undefined {
    const { origins, backups } = this.#pool
    return (
      this.#choose(this.#failed) ??
      this.#choose([]) ??
      choose(origins.length > 0 ? origins : backups, [], performance.now(), Math.random)
    )
  }

  #choose(failed: readonly Replica[]): Replica | undefined {
    const now = performance.now()
    const busy = this.#visits.filter(({ state }) => state === 'running').map(({ replica }) => replica)
    return choose(candidatesAmong(this.#pool, failed, now), busy, now, Math.random)
  }

  /** The next replica, or else the rule that forbids one. */
  #plan(ctx: Context, outcome: unknown): Replica | string {
    if (ctx.attempts >= MOST_TRIPS) return `the call has made ${MOST_TRIPS} trips`
    if (this.#visits.filter(({ isThrottled }) => isThrottled).length > 1)
      return 'the replicas seem to share a rate limit'
    const danger = whyNotResend(ctx, outcome)
    if (danger) return danger
    const replica = this.#choose(this.#failed)
    if (!replica) return 'no other replica is left'
    const isAfforded = outcome instanceof UnavailableError || this.#pool.payForMove(replica)
    return isAfforded ? replica : 'the other replicas are failing too, and the budget is spent'
  }

  async #sendTo(replica: Replica, ctx: Context, next: Next): Promise<HttpResponse> {
    const fork = ctx.fork()
    const first = this.#visit(replica)
    let latest: Visit | undefined
    let named: Replica | undefined
    address(fork.request, replica.origin)
    // Hops are followed, and not `next`, since a layer further in may send twice or not at all.
    fork.onEachHop(async (hop, send) => {
      if (hop.request.origin !== replica.origin) return send()
      if (!latest) latest = first
      else latest = this.#visit(latest.state === 'answered' ? (named ?? latest.replica) : (this.chooseAny() ?? replica))
      const visit = latest
      address(hop.request, visit.replica.origin)
      const response = await this.#follow(visit, hop, send)
      named = this.#namedBy(response, ctx, visit.replica)
      // The client keeps credentials only within the origin at which the trip began.
      if (named) redirect(response, replica.origin)
      return response
    })

    const answer = next(fork)
    const outcome: unknown = await answer.catch((error: unknown) => error)
    if (!latest) {
      const isOwn = outcome instanceof UnavailableError || sourceOf(ctx, outcome) === 'own-trip'
      first.end(isOwn && isFromReplica(ctx, outcome) ? outcome : undefined)
    }
    if (outcome instanceof HttpResponse) readdress(outcome, (latest ?? first).replica.origin, ctx.request.origin)
    return answer
  }

  /** Where a redirect within the service leads: to a listed replica, such as the leader, or else back to its sender. */
  #namedBy(response: HttpResponse, { options, request }: Context, sender: Replica): Replica | undefined {
    const target = options.redirect !== 'manual' && redirectedTo(response)
    if (!target) return undefined
    const { origins, backups } = this.#pool
    const listed = [...origins, ...backups].find(({ origin }) => origin === target)
    return listed ?? (target === request.origin ? sender : undefined)
  }

  #visit(replica: Replica): Visit {
    const visit = new Visit(this.#pool, replica)
    this.#visits.push(visit)
    return visit
  }

  async #follow(visit: Visit, hop: Context, send: Next): Promise<HttpResponse> {
    const answer = send()
    const outcome: unknown = await answer.catch((error: unknown) => error)
    const { replica } = visit
    visit.end(outcome)
    if (visit.state !== 'failed') return answer

    const now = performance.now()
    this.#failed.push(replica)
    if (now < replica.restsUntil) hop.note(`${replica.origin} rests for ${Math.ceil(replica.restsUntil - now)} ms`)
    // Other layers would take one replica's wait for that of them all. A 429 is about the caller, and keeps its own.
    if (
      outcome instanceof HttpResponse &&
      !visit.isThrottled &&
      candidatesAmong(this.#pool, [replica], now).length > 0
    ) {
      for (const name of WAIT_HEADERS) outcome.headers.delete(name)
    }
    return answer
  }
}

/** A stand-in is not, nor is the failure of a layer's own call, such as one for a token. */
function isFromReplica(ctx: Context, outcome: unknown): boolean {
  const source = sourceOf(ctx, outcome)
  return outcome instanceof HttpResponse ? source !== 'local' : source !== 'other-call'
}
