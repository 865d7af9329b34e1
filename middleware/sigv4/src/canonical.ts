// Servers differ in how they read `+`, `%2F` or a bare `*`. So a URL is sent in the one spelling that is signed.

const UNRESERVED = /[\w.~-]/

/** Escapes all but RFC 3986's unreserved characters, in upper case. `text` is from a parsed URL, so it is ASCII. */
function respell(text: string): string {
  return text.replace(/%([\da-f]{2})|[^\w.~-]/gi, (match, hex?: string) => {
    const code = hex ? Number.parseInt(hex, 16) : match.charCodeAt(0)
    const letter = String.fromCharCode(code)
    return UNRESERVED.test(letter) ? letter : `%${code.toString(16).toUpperCase().padStart(2, '0')}`
  })
}

/** To S3, a slash is the same whether it is escaped or not. */
export const s3Path = (pathname: string): string => respell(pathname).replaceAll('%2F', '/')

/** The query to send, which keeps its order, and the sorted one to sign. */
export function queryOf(search: string): { sent: string; signed: string } {
  const pairs = search
    .slice(1)
    .replaceAll('+', '%20')
    .split('&')
    .filter(Boolean)
    .map((pair) => pair.split(/=(.*)/, 2).map(respell))
  const sent = pairs.map((pair) => pair.join('=')).join('&')
  // A space sorts before every other character here, so names are compared first.
  const sorted = pairs.map(([name, value = '']) => `${name} ${value}`).sort()
  return { sent, signed: sorted.join('&').replaceAll(' ', '=') }
}
