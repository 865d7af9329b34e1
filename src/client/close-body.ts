import { NetworkError } from '../errors/request.js'
import { closeUnread, isOneShot, isSpent } from '../message/body-source.js'
import type { CallContext } from '../pipeline/context.js'
import { logOf } from '../trip/trip-log.js'
import { runtime } from './build-request.js'

/** For each stream, the `sources` of every call that has been given it. The last of them to end closes it. */
const claims = new WeakMap<object, Set<readonly object[]>>()

/** Makes a call answer for the streams in a body. One that somebody has begun to read is not the call's to close. */
export function claimSources(body: unknown): object[] {
  const sources = (isOneShot(body) ? [body] : (runtime.streamsIn?.(body) ?? [])).filter((source) => !isSpent(source))
  for (const source of sources) claims.set(source, (claims.get(source) ?? new Set()).add(sources))
  return sources
}

/** At a call's end, closes the caller's `sources` and what layers put in their place, if no trip has taken them. */
export function closeBody(ctx: CallContext, sources: readonly object[]): void {
  for (const source of sources) claims.get(source)?.delete(sources)
  const trips = logOf(ctx).own
  // A detached fork outlives its call, and may be about to read.
  if (sources.length === 0 || trips.some((trip) => trip.isUnderWay)) return
  const close = (): void => {
    if (sources.some((source) => claims.get(source)?.size)) return
    sources.forEach(closeUnread)
    for (const { request } of [ctx, ...trips]) {
      if (isOneShot(request.body) && !isSpent(request.body)) closeUnread(request.body)
    }
  }
  // A caller who could not connect may hand the stream straight to another call, which then answers for it.
  const error = trips.at(-1)?.error
  if (error instanceof NetworkError && !error.sent) setTimeout(close)
  else close()
}
