/** The credentials of the Basic scheme, in UTF-8 (RFC 7617). `btoa` alone takes only Latin-1. */
export function basicCredentials(username: string, password: string): string {
  const bytes = new TextEncoder().encode(`${username}:${password}`)
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''))
}
