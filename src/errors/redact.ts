import type { HttpRequest } from '../message/request.js'

export const REDACTED = 'REDACTED'

const SECRET_NAME = /auth|cookie|token|key|secret|session|signature|passw|credential|jwt/
const SECRET_FIELD = /((?:token|secret|password|api_?key)["']?\s*[:=]\s*["']?)[\w.~+/=-]{6,}/gi
// OAuth's grant types are public words, which servers use in their reasons: `bad_refresh_token`.
const GRANT_TYPE = /^grant_type=(?:[a-z_]+|urn(?:[a-z_:-]|%3A)+)$/
// Shorter values ("1", "asc") turn up in innocent text, and are too short to be secrets.
const SHORTEST_SECRET = 6
const LONGEST_TEXT = 8192

const startOf = (secret: string): string => secret.slice(0, 24)

export const isSecretHeader = (name: string): boolean => SECRET_NAME.test(name)

/** A URL that is safe to log: no user name or password, no fragment, and `REDACTED` for each query value. */
export function redactUrl(url: string | URL): string {
  const [, scheme = '', authority = '', rest = ''] = /^([^/?#@]*\/\/)?([^/?#]*)(.*)/s.exec(String(url)) ?? []
  // A `/`, `?` or `#` in a password ends the authority early, and then no part of the text is known to be safe.
  // With no `//` before it, the credentials have no known start either.
  if ((scheme ? rest : authority + rest).includes('@') && startsPassword(authority)) return scheme + REDACTED
  const [, address = '', query] = /^([^?#]*)(?:\?([^#]*))?/.exec(String(url)) ?? []
  const shown = address.replace(/\/\/[^/]*@/, '//')
  return query
    ? `${shown}?${query.replace(/([^&=]*=)?[^&]+/g, (pair, name = '') => (pair.endsWith('=') && !name ? pair : name + REDACTED))}`
    : shown
}

/** Whether there is a colon, outside an IPv6 address, with something other than a port after it. */
function startsPassword(authority: string): boolean {
  const after = /:(.*)/s.exec(authority.replace(/^\[[\da-f:.]*\]/i, ''))?.[1]
  return after !== undefined && !(/^\d+$/.test(after) && Number(after) <= 65_535)
}

/** One short line of someone else's text. Servers and runtimes echo what they were sent, so that is taken out. */
export function excerpt(text: string, request?: HttpRequest, length = 200): string {
  let line = text.slice(0, LONGEST_TEXT)
  const echoed = request && line ? secretsOf(request).filter((secret) => line.includes(startOf(secret))) : []
  for (const secret of echoed.sort((a, b) => b.length - a.length)) line = line.replaceAll(secret, REDACTED)
  // An echo that was cut short or escaped has no known end, so the line stops where it starts.
  for (const secret of echoed) {
    const at = line.indexOf(startOf(secret))
    if (at >= 0) line = line.slice(0, at) + REDACTED
  }
  line = line
    .replace(SECRET_FIELD, `$1${REDACTED}`)
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim()
  return line.length > length ? `${line.slice(0, length)}…` : line
}

function secretsOf({ href, headers, body }: HttpRequest): string[] {
  const secrets = [...textsInForm(href.replace(/^[^?]*\??/, '')), ...textsInBody(body)]
  for (const [name, value] of headers) {
    // `auth()` puts its token under any name, so only the names that describe a message are let off.
    if (isSecretHeader(name) || !/^(accept|content-|user-agent)/.test(name))
      secrets.push(value, ...value.split(/^\w+ |(?:^|; )[^=;]+=(?!=|$)/))
  }
  return secrets.filter((secret) => secret.length >= SHORTEST_SECRET)
}

/** Each pair and each value of a query or form, as sent and as decoded. */
function textsInForm(whole: string): string[] {
  const pairs = whole.split('&').filter((pair) => !GRANT_TYPE.test(pair))
  const form = pairs.join('&')
  return [...pairs, ...form.split(/(?:^|&)[^=&]*=/), ...new URLSearchParams(form).values()]
}

/** A body and the values in it. A stream or a file is gone by now, and cannot be looked into. */
function textsInBody(body: unknown): string[] {
  const texts: string[] = []
  const collect = (name: string, value: unknown): unknown => {
    const isText = typeof value === 'string' || typeof value === 'number'
    if (isText && !GRANT_TYPE.test(`${name}=${value}`)) texts.push(String(value))
    return value
  }
  try {
    if (ArrayBuffer.isView(body))
      return textsInBody(new TextDecoder().decode((body as Uint8Array).subarray(0, LONGEST_TEXT)))
    if (typeof body === 'string') {
      texts.push(body)
      if (!/^\s*[[{]/.test(body)) return [...texts, ...textsInForm(body)]
      JSON.parse(body, collect)
    } else if (body instanceof URLSearchParams) return textsInBody(String(body))
    else if (!(Symbol.asyncIterator in Object(body))) {
      const isForm = Object(body).getAll && Object(body).values
      texts.push(JSON.stringify(isForm ? [...(body as FormData).values()] : body, collect) ?? '')
    }
  } catch {
    // Not JSON after all. What was collected still counts.
  }
  return texts
}
