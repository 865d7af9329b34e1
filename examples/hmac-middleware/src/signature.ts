/** All that a signature covers. */
export interface Signed {
  method: string
  url: URL
  body: Uint8Array<ArrayBuffer>
  /** Seconds since 1970. */
  time: number
}

const HMAC = { name: 'HMAC', hash: 'SHA-256' }

const utf8 = (text: string): Uint8Array<ArrayBuffer> => new TextEncoder().encode(text)
const hex = (bytes: ArrayBuffer): string =>
  Array.from(new Uint8Array(bytes), (byte) => byte.toString(16).padStart(2, '0')).join('')

/** HMAC-SHA-256 of four lines: the time, the method, the host with path and query, and the body's SHA-256. */
export async function signatureOf({ method, url, body, time }: Signed, secret: string): Promise<string> {
  const bodyHash = hex(await crypto.subtle.digest('SHA-256', body))
  const text = [time, method, url.host + url.pathname + url.search, bodyHash].join('\n')
  const key = await crypto.subtle.importKey('raw', utf8(secret), HMAC, false, ['sign'])
  return hex(await crypto.subtle.sign(HMAC, key, utf8(text)))
}
