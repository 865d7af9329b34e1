import { type HttpResponse, parseHttpDate } from 'shallot-http'

/** The strictest services allow five minutes, less what a request spends on its way. */
const MOST_SKEW = 240_000
const WRONG_TIME = /RequestTimeTooSkewed|RequestExpired|RequestInTheFuture|Signature (expired|not yet current)/
const SPENT_KEY = /ExpiredToken|InvalidAccessKeyId|security token included in the request is (expired|invalid)/

/** A refusal that a new signature may mend. */
export type Refusal = { cause: 'clock'; serverTime: number } | { cause: 'key' }

/** `now` is by the clock that the request was signed with. */
export function refusalIn(response: HttpResponse, now: number): Refusal | undefined {
  const { status, headers } = response
  if (status !== 400 && status !== 401 && status !== 403) return undefined
  const said = `${headers.get('x-amzn-errortype')} ${response.stream ? '' : response.text()}`
  // A page cannot read another origin's `Date`.
  const serverTime = parseHttpDate(headers.get('date')) ?? Date.parse(/<ServerTime>([^<]+)/.exec(said)?.[1] ?? '')
  // The answer to a HEAD has no words, so its date must speak for it.
  const isOff = WRONG_TIME.test(said) || (status !== 400 && Math.abs(serverTime - now) > MOST_SKEW)
  if (isOff && serverTime) return { cause: 'clock', serverTime }
  return SPENT_KEY.test(said) ? { cause: 'key' } : undefined
}
