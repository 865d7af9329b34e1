// Layers as an outsider would write them from the manual.
import { isServerFailure } from 'shallot-http'
import { whyNotResend } from 'shallot-http/kit'

/** Sends what may be sent twice on two forks at once, and cancels the loser. */
export async function racing(ctx, next) {
  if (!ctx.request.idempotent || !ctx.request.replayable) return next()
  const forks = [1, 2].map(() => ctx.fork({ cancellable: true }))
  try {
    return await Promise.race(forks.map((fork) => next(fork)))
  } finally {
    for (const fork of forks) fork.abort()
  }
}

/** Sends once more after any failure of the server, or a 429, if the kit allows it. */
export async function resending(ctx, next) {
  const first = next(ctx.fork())
  const outcome = await first.catch((error) => error)
  const mayHelp = outcome.status === 429 || isServerFailure(ctx, outcome)
  return mayHelp && !ctx.aborted && !whyNotResend(ctx, outcome) ? next(ctx.fork()) : first
}

/** Signs each hop, and answers a 401 challenge there. */
export function signing(ctx, next) {
  const fork = ctx.fork()
  fork.onEachHop(async (hop, send) => {
    const signed = (nonce) => {
      const copy = hop.fork()
      copy.request.headers.set('x-signature', `${nonce} ${hop.request.method} ${hop.request.href}`)
      return send(copy)
    }
    const response = await signed('first')
    return response.status === 401 && hop.request.replayable ? signed('challenged') : response
  })
  return next(fork)
}
signing.identity = () => 'signer'
