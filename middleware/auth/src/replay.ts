import { type Context, type HttpResponse, type Next, sourceOf } from 'shallot-http'
import { notify, whyNotResend } from 'shallot-http/kit'
import type { AuthState, Credentials } from './credentials.js'
import { isExpiredByDefault, watchExpiry } from './expiry.js'
import { originOf } from './origins.js'
import { cookieKey, type Renewal } from './renewals.js'

const NOT_ENOUGH = 'not refreshing: this 401 says that the token is valid but not enough'
const NOT_AN_EXPIRY = 'not refreshing: this 401 is not taken for an expiry (see `isExpired`)'

/** One call on its way through `auth()`. */
export class AuthCall {
  constructor(
    readonly state: AuthState,
    readonly credentials: Credentials,
    readonly ctx: Context,
    readonly next: Next,
  ) {}
}

/** A response, and how things stood when its request left. */
interface Answer {
  readonly response: HttpResponse
  readonly token: string | undefined
  readonly sentAt: number
  readonly replayedWith: Renewal | undefined
}

/** Sends the request with `token` (none for a cookie session), and recovers if the answer is that it is spent. */
export function sendRenewable(call: AuthCall, token: string | undefined): Promise<HttpResponse> {
  const { state, credentials, ctx, next } = call
  const { replayedWith } = credentials
  const sentAt = state.renewals.clock
  const fork = ctx.fork()
  credentials.sign(fork, token)
  const { isExpired } = state.settings
  const verdictOn = isExpired && watchExpiry(isExpired, ctx, fork)
  return next(fork).then((response) => {
    const answer: Answer = { response, token, sentAt, replayedWith }
    const conclude = (isSpent: boolean): HttpResponse | Promise<HttpResponse> => {
      if (!isSpent && response.status === 401) ctx.note(verdictOn ? NOT_AN_EXPIRY : NOT_ENOUGH)
      return settle(call, answer, isSpent && judgesCredentials(call, response))
    }
    if (!verdictOn) return conclude(isExpiredByDefault(response))
    return judgesCredentials(call, response) ? verdictOn(response).then(conclude) : response
  })
}

function settle(call: AuthCall, answer: Answer, isSpent: boolean): HttpResponse | Promise<HttpResponse> {
  const { response, token, sentAt, replayedWith } = answer
  const { renewals } = call.state
  if (isSpent)
    return replayedWith ? giveUp(call, token, response, replayedWith) : recover(call, token, response, sentAt)
  // An answer from a cache says nothing of the session.
  if (!renewals.hasEnded || !response.ok || sourceOf(call.ctx, response) === 'local') return response
  return keyOf(call, token, response).then((key) => {
    renewals.revive(key, sentAt)
    return response
  })
}

async function recover(
  call: AuthCall,
  token: string | undefined,
  rejection: HttpResponse,
  sentAt: number,
): Promise<HttpResponse> {
  const { credentials, ctx } = call
  const key = credentials.missing?.key ?? (await keyOf(call, token, rejection))
  const renewal = await renew(call, key, rejection, credentials.missing?.readAt ?? sentAt)
  if (renewal.token === undefined) {
    ctx.note(
      `not replayed: the session has ended, since ${call.state.settings.refresh ? '`refresh` did not help' : 'there is no `refresh`'}`,
    )
    report(call, token, renewal)
    return rejection
  }
  // A concurrent fork of this call may have spent its replay.
  const reason = credentials.replayedWith ? 'the call has had its one replay' : whyNotResend(ctx, rejection)
  ctx.note(reason ? `not replayed: ${reason}` : 'replaying with the renewed credentials')
  if (reason) return rejection
  credentials.adopt(renewal)
  // An open body may hold the connection that the replay needs.
  rejection.stream?.cancel().catch(() => {})
  return sendRenewable(call, call.state.settings.source && renewal.token)
}

/** Refreshes, unless another call is doing so or just has. */
async function renew(
  { state, ctx }: AuthCall,
  key: string,
  { status }: HttpResponse,
  sentAt: number,
): Promise<Renewal> {
  const startedAt = performance.now()
  let isOwn = false
  const renewing = state.renewals.renew(key, sentAt, () => {
    isOwn = true
    if (state.settings.refresh) ctx.note(`refreshing, since a ${status} says that the credentials have expired`)
    return state.refresher.refresh(key, ctx)
  })
  if (!(renewing instanceof Promise)) {
    ctx.note(`not refreshing after this ${status}, since another call has just tried that`)
    return renewing
  }
  if (!isOwn) ctx.note(`waiting for another call's refresh after this ${status}`)
  try {
    const renewal = await renewing
    if (state.settings.refresh) ctx.note(`waited ${Math.round(performance.now() - startedAt)} ms for the refresh`)
    return renewal
  } catch (error) {
    ctx.note('not replayed: the refresh failed, and the call fails with its error')
    throw error
  }
}

function giveUp(call: AuthCall, token: string | undefined, rejection: HttpResponse, renewal: Renewal): HttpResponse {
  call.ctx.note('not replayed again: the server refused the renewed credentials too')
  if (call.state.renewals.rejectReplay(renewal.token as string, renewal)) report(call, token, renewal)
  return rejection
}

function report({ state, ctx }: AuthCall, token: string | undefined, renewal: Renewal): void {
  if (renewal.isReported) return
  renewal.isReported = true
  void notify('the onExpired of auth()', state.settings.onExpired, { token, ctx })
}

/** A made-up or cached answer is no server's word, and an origin that a redirect led to never saw the credentials. */
function judgesCredentials({ ctx, credentials }: AuthCall, response: HttpResponse): boolean {
  const { redirected, url, request } = response
  if (sourceOf(ctx, response) === 'local') return false
  if (!redirected || (originOf(url) === request.origin && credentials.isTrusted(request.origin))) return true
  if (!response.ok) ctx.note('not refreshing: a redirect led to another origin, which never saw the credentials')
  return false
}

/** What calls must have in common to share a refresh. On a server, cookies and other layers tell sessions apart. */
async function keyOf(
  { credentials, ctx }: AuthCall,
  token: string | undefined,
  { request }: HttpResponse,
): Promise<string> {
  if (token !== undefined) return token
  if (credentials.replayedWith) return credentials.replayedWith.token as string
  return cookieKey(credentials.home, request.headers.get('cookie'), await ctx.identity())
}
