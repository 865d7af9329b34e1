import type { HttpRequest } from '../message/request.js'

export const REDACTED = 'REDACTED'

const SECRET_NAME = /auth|cookie|token|key|secret|session|signature|passw|credential|jwt/
const SECRET_FIELD = /((?:token|secret|password|api_?key)["']?\s*[:=]\s*["']?)[\w.~+/=-]{6,}/gi
// Shorter values ("1", "asc") turn up in innocent text, and are too short to be secrets.
const SHORTEST_SECRET = 6

export const isSecretHeader = (name: string): boolean => SECRET_NAME.test(name)

/** A URL that is safe to log: no user name or password, no fragment, and `REDACTED` for each query value. */
export function redactUrl(url: string | URL): string {
  const [, address = '', query] = /^([^?#]*)(?:\?([^#]*))?/.exec(String(url)) ?? []
  const shown = address.replace(/\/\/[^/]*@/, '//')
  if (!query) return shown
  return `${shown}?${query.replace(/([^&=]*=)?[^&]+/g, (pair, name = '') => (pair.endsWith('=') && !name ? pair : name + REDACTED))}`
}

/** One short line of someone else's text. Servers and runtimes echo what they were sent, so that is taken out. */
export function excerpt(text: string, request?: HttpRequest, length = 200): string {
  let line = text.slice(0, 8192)
  for (const secret of request ? secretsOf(request) : []) line = line.replaceAll(secret, REDACTED)
  line = line
    .replace(SECRET_FIELD, `$1${REDACTED}`)
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim()
  return line.length > length ? `${line.slice(0, length)}…` : line
}

function secretsOf({ href, headers, body }: HttpRequest): string[] {
  const query = href.split('?')[1] ?? ''
  const secrets = [...new URLSearchParams(query).values(), ...query.split(/(?:^|&)[^=&]*=/)]
  for (const [name, value] of headers) {
    if (isSecretHeader(name) || name.startsWith('x-')) secrets.push(...value.split(/^\w+ |(?:^|; )[^=;]+=(?!=|$)/))
  }
  const isRecord = body instanceof Object && body.constructor === Object
  const fields = body instanceof URLSearchParams ? body : isRecord ? Object.entries(body) : []
  for (const [name, value] of fields) {
    if (typeof value === 'string' && isSecretHeader(name.toLowerCase())) secrets.push(value)
  }
  return secrets.filter((secret) => secret.length >= SHORTEST_SECRET).sort((a, b) => b.length - a.length)
}
