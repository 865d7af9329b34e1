import { InvalidRequestError } from 'shallot-http'

/** The part of tough-cookie's `CookieJar` that `cookies()` uses. Any object with these methods will do. */
export interface CookieJarLike {
  /** The `cookie` header for `url`, or `''`. */
  getCookieString(url: string): string | Promise<string>
  /** Keeps one `Set-Cookie` line that `url` answered with. A line that is not valid there is skipped without an error. */
  setCookie(line: string, url: string, options: { ignoreError: boolean }): unknown
  /** Used in place of `getCookieString` if `store.synchronous` is true. */
  getCookieStringSync?(url: string): string
  /** Where the jar keeps its cookies. */
  readonly store?: { readonly synchronous?: boolean }
}

export function checkJar(jar: CookieJarLike): void {
  if (typeof jar?.getCookieString === 'function' && typeof jar.setCookie === 'function') return
  throw new InvalidRequestError("cookies() takes a jar, such as tough-cookie's: `use(cookies(new CookieJar()))`")
}

/** The `cookie` header for `href`. A promise only if the jar needs time. */
export function readCookies(jar: CookieJarLike, href: string): string | Promise<string> {
  const header =
    jar.store?.synchronous && jar.getCookieStringSync ? jar.getCookieStringSync(href) : jar.getCookieString(href)
  return typeof header === 'string' ? header : Promise.resolve(header)
}

/** One after another, since a later line may replace an earlier one. */
export async function keepCookies(jar: CookieJarLike, lines: readonly string[], href: string): Promise<void> {
  for (const line of lines) await jar.setCookie(line, href, { ignoreError: true })
}
