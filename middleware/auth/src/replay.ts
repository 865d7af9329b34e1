import type { Context, HttpResponse, Next } from 'shallot-http'
import type { Credentials, Shared } from './credentials.js'
import { originOf } from './origins.js'
import type { Renewal } from './renewals.js'

/** One pass of a call through the layer. */
export interface Pass {
  readonly shared: Shared
  readonly credentials: Credentials
  readonly ctx: Context
  readonly next: Next
}

/** Sends the request with `token` (none for a cookie session), and recovers from a 401 if it can. */
export function sendRenewable(pass: Pass, token: string | undefined): Promise<HttpResponse> {
  const { shared, credentials, ctx, next } = pass
  const { renewals } = shared
  const { replayedWith } = credentials
  const sentAt = renewals.clock
  const fork = ctx.fork()
  credentials.sign(fork, token)
  return next(fork).then((response) => {
    if (response.status === 401) {
      if (!rejectsCredentials(response, credentials)) return response
      return replayedWith ? giveUp(pass, token, response, replayedWith) : recover(pass, token, response, sentAt)
    }
    // An answer from a cache says nothing of the session.
    if (!renewals.hasEnded || !response.ok || ctx.attempts === 0) return response
    return keyOf(pass, token, response).then((key) => {
      renewals.revive(key, sentAt)
      return response
    })
  })
}

async function recover(
  pass: Pass,
  token: string | undefined,
  rejection: HttpResponse,
  sentAt: number,
): Promise<HttpResponse> {
  const { shared, credentials, ctx } = pass
  const key = await keyOf(pass, token, rejection)
  const renewal = await shared.renewals.renew(key, sentAt, () => shared.refresher.refresh(key, ctx))
  if (renewal.token === undefined) {
    report(pass, token, renewal)
    return rejection
  }
  // A concurrent fork of this call may have spent its replay.
  if (!ctx.request.replayable || credentials.replayedWith) return rejection
  credentials.adopt(renewal)
  return sendRenewable(pass, token === undefined ? undefined : renewal.token)
}

function giveUp(pass: Pass, token: string | undefined, rejection: HttpResponse, renewal: Renewal): HttpResponse {
  if (pass.shared.renewals.rejectReplay(renewal.token as string, renewal)) report(pass, token, renewal)
  return rejection
}

function report({ shared, ctx }: Pass, token: string | undefined, renewal: Renewal): void {
  if (renewal.isReported) return
  renewal.isReported = true
  shared.refresher.report({ token, ctx })
}

/** A made-up 401 is no server's word, and an origin that a redirect led to never saw the credentials. */
function rejectsCredentials({ meta, redirected, url, request }: HttpResponse, credentials: Credentials): boolean {
  if (meta.synthetic) return false
  return !redirected || (originOf(url) === request.origin && credentials.isTrusted(request.origin))
}

/** What calls must have in common to share a refresh. On a server, cookies and other layers tell sessions apart. */
async function keyOf(
  { credentials, ctx }: Pass,
  token: string | undefined,
  { request }: HttpResponse,
): Promise<string> {
  if (token !== undefined) return token
  if (credentials.replayedWith) return credentials.replayedWith.token as string
  return JSON.stringify([credentials.home, request.headers.get('cookie'), await ctx.identity()])
}
