import type { HttpHeaders } from '../../message/headers.js'
import type { Context } from '../../pipeline/types.js'

const LONGEST_REFERRER = 4096
const LOOPBACK = /^(127(\.\d+){3}|\[::1\]|(.+\.)?localhost\.?)$/

/** Adds the headers that a runtime's `fetch` derives from `init`. A header that the caller set stays. */
export function addFetchHeaders({ request, options }: Context, headers: HttpHeaders): void {
  const { cache, mode, referrer, referrerPolicy } = options.fetchOptions ?? {}
  const add = (name: string, value: string | undefined): void => {
    if (value && !headers.has(name)) headers.set(name, value)
  }
  if (cache === 'no-cache') add('cache-control', 'max-age=0')
  if (cache === 'no-store' || cache === 'reload') {
    add('cache-control', 'no-cache')
    add('pragma', 'no-cache')
  }
  add('sec-fetch-mode', mode)
  if (referrer) add('referer', refererFor(new URL(referrer), new URL(request.href), referrerPolicy))
}

/** As much of `from` as the policy lets `to` see. */
function refererFor(from: URL, to: URL, policy: ReferrerPolicy | undefined): string | undefined {
  if (!/^https?:$/.test(from.protocol)) return undefined
  const origin = `${from.origin}/`
  const whole = from.origin + from.pathname + from.search
  const full = whole.length > LONGEST_REFERRER ? origin : whole
  const isSameOrigin = from.origin === to.origin
  const isDowngrade = isTrustworthy(from) && !isTrustworthy(to)
  switch (policy) {
    case 'no-referrer':
      return undefined
    case 'unsafe-url':
      return full
    case 'origin':
      return origin
    case 'same-origin':
      return isSameOrigin ? full : undefined
    case 'origin-when-cross-origin':
      return isSameOrigin ? full : origin
    case 'no-referrer-when-downgrade':
      return isDowngrade ? undefined : full
    case 'strict-origin':
      return isDowngrade ? undefined : origin
    default:
      if (isSameOrigin) return full
      return isDowngrade ? undefined : origin
  }
}

function isTrustworthy({ protocol, hostname }: URL): boolean {
  return protocol === 'https:' || LOOPBACK.test(hostname)
}
