import { parseHttpDate } from './http-date.js'

/** Nobody asks for a wait of 30 years, so a number this large is a point in time. */
const EPOCH_SECONDS = 1e9
const EPOCH_MILLISECONDS = 1e12
/** ISO 8601 with a zone. Without one, `Date.parse` would take it for the client's local time. */
const ISO_TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(?:Z|([+-]\d\d):?(\d\d)?)$/i

/**
 * How many milliseconds a response asks its caller to wait, or `undefined` if it does not say.
 *
 * Reads `retry-after-ms`; `Retry-After` as seconds, a fraction, epoch seconds, an HTTP date or ISO 8601; and, when no
 * requests remain, `RateLimit`, `RateLimit-Reset` or `X-RateLimit-Reset`. A point in time is measured from the response's
 * `Date`, so that a wrong local clock does no harm, or else from `now`.
 */
export function parseRetryAfter(
  headers: { get(name: string): string | null },
  now: number = Date.now(),
): number | undefined {
  const until = (time: number): number => Math.max(0, time - (parseHttpDate(headers.get('date'), now) ?? now))
  const waitIn = (text: string | null | undefined): number | undefined => {
    const number = numberIn(text)
    if (number === undefined) {
      const date = parseHttpDate(text?.trim(), now) ?? parseIsoTime(text?.trim())
      return date === undefined ? undefined : until(date)
    }
    if (number >= EPOCH_MILLISECONDS) return until(number)
    const ms = Math.round(number * 1000)
    return number >= EPOCH_SECONDS ? until(ms) : ms
  }

  const asked = numberIn(headers.get('retry-after-ms')) ?? waitIn(headers.get('retry-after'))
  if (asked !== undefined) return asked

  const resets = spentPolicies(headers.get('ratelimit') ?? '')
  for (const prefix of ['ratelimit', 'x-ratelimit', 'x-rate-limit']) {
    if (numberIn(headers.get(`${prefix}-remaining`)) === 0) resets.push(headers.get(`${prefix}-reset`))
  }
  const waits = resets.flatMap((reset) => waitIn(reset) ?? [])
  return waits.length > 0 ? Math.max(...waits) : undefined
}

function parseIsoTime(text = ''): number | undefined {
  const [, day, time, hours = '+00', minutes = '00'] = ISO_TIME.exec(text) ?? []
  return (day && Date.parse(`${day}T${time}${hours}:${minutes}`)) || undefined
}

/** A header that a proxy repeated arrives as a list, of which the longest wait is the safe one. */
function numberIn(text: string | null | undefined): number | undefined {
  const members = text?.split(',')
  if (!members?.every((member) => /^\s*(\d+(\.\d*)?|\.\d+)\s*$/.test(member))) return undefined
  return Math.min(Math.max(...members.map(Number)), Number.MAX_SAFE_INTEGER)
}

/** The reset times of used-up policies, from `"name";r=0;t=30, ...` or the older `remaining=0, reset=30`. */
function spentPolicies(field: string): (string | null | undefined)[] {
  const policies = field.includes('remaining=') ? [field] : field.split(',')
  return policies
    .filter((policy) => /\b(r|remaining)=0(?![\d.])/.test(policy))
    .map((policy) => /\b(?:t|reset)=([\d.]+)/.exec(policy)?.[1])
}
