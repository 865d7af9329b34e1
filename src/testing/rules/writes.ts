import type { Middleware } from '../../pipeline/types.js'
import type { MockCall } from '../mock/call.js'
import type { MockReply } from '../mock/reply.js'
import { type Check, errorOf, OK, type Warning } from '../trial.js'

const RECEIPT = '/receipt'
const SEE_RECEIPT: MockReply = { status: 303, headers: { location: RECEIPT } }
const AT_ONCE = { 'retry-after': '0' }

/** `first` answers the write's first arrival, and `receipt` the redirect from there. Everything else succeeds. */
function sendsOnce(setback: string, first: MockReply, receipt: MockReply = OK): Check['run'] {
  return async (trial) => {
    // A layer may send requests of its own through `next`, such as one for a token.
    const isWrite = (method: string, href: string): boolean => method === 'POST' && href.includes(trial.path)
    let arrivals = 0
    let isUnsafe = false
    const inner: Middleware = (ctx, next) => {
      const { method, href, idempotent } = ctx.request
      isUnsafe ||= isWrite(method, href) && !idempotent
      return next()
    }
    function reply({ method, url }: MockCall): MockReply {
      if (isWrite(method, url.href)) return ++arrivals === 1 ? first : OK
      return url.pathname === RECEIPT ? receipt : OK
    }
    await errorOf(trial.connect({ inner, reply }).client.post(trial.path, { amount: 1 }))
    return isUnsafe && arrivals > 1 ? setback : undefined
  }
}

export const writeWarning: Warning = {
  problem: 're-sent a POST that the server may have acted on, so it could take effect twice',
  mend: 'Re-send only if `ctx.request.idempotent || !mayHaveActed(ctx)`, or add an `Idempotency-Key` before the first trip.',
  cases: [
    sendsOnce('a connection reset', { fault: 'reset' }),
    sendsOnce('a 500', { status: 500 }),
    sendsOnce('a 503 with Retry-After', { status: 503, headers: AT_ONCE }),
    sendsOnce('a 303 whose target answered 429', SEE_RECEIPT, { status: 429, headers: AT_ONCE }),
    sendsOnce('a 303 whose target answered 401', SEE_RECEIPT, { status: 401 }),
    sendsOnce('a 303 whose target refused the connection', SEE_RECEIPT, { fault: 'refused' }),
  ],
}
