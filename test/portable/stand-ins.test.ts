import fc from 'fast-check'
import { afterEach, expect, test, vi } from 'vitest'
import { atob, btoa } from '../../src/compat/base64.js'
import { SearchParams } from '../../src/compat/search-params.js'
import { HttpUrl } from '../../src/compat/url.js'
import { decodeUtf8, encodeUtf8 } from '../../src/compat/utf8.js'

const check = (arbitrary, rule) => fc.assert(fc.property(arbitrary, rule), { seed: 1, numRuns: 2000 })
const joined = (...pieces) => fc.array(fc.constantFrom(...pieces), { maxLength: 8 }).map((list) => list.join(''))

afterEach(() => vi.unstubAllGlobals())

test("UTF-8 is written and read as by the platform's own, broken input too", () => {
  check(joined('a', 'é', '€', '😀', '\ud800', '\udc00', '\0'), (text) => {
    expect(encodeUtf8(text)).toEqual(new TextEncoder().encode(text))
  })
  check(fc.array(fc.constantFrom(0x41, 0x80, 0x90, 0xa0, 0xbf, 0xc0, 0xc3, 0xe0, 0xed, 0xf0, 0xf4, 0xff)), (list) => {
    expect(decodeUtf8(Uint8Array.from(list))).toBe(new TextDecoder().decode(Uint8Array.from(list)))
  })
})

test("base64 is the platform's own", () => {
  vi.stubGlobal('btoa', undefined).stubGlobal('atob', undefined)
  check(fc.uint8Array(), (bytes) => {
    const [binary, text] = ['latin1', 'base64'].map((encoding) => Buffer.from(bytes).toString(encoding))
    expect([btoa(binary), atob(text)]).toEqual([text, binary])
  })
})

test("a URL that the stand-in accepts is the one that the platform's parser gives", () => {
  const base = 'https://a.test/b/c?d'
  const starts = fc.constantFrom('', '/', '//', 'http://', 'HTTPS://X.test:443', 'https:', 'http://u:p@x.test:81')
  const rest = joined('/', '\\', '..', '%2E', '?', '#', 'x', 'é', ' ', '\t', "'", '@', 'a.test')
  let accepted = 0
  check(fc.tuple(starts, rest), (parts) => {
    const text = parts.join('')
    let url: HttpUrl
    try {
      url = new HttpUrl(text, base)
    } catch {
      return
    }
    const own = new URL(text, base)
    // Credentials are refused wherever a URL is used, so only their presence must agree.
    const view = ({ origin, pathname, search, hash, username }) => [origin, pathname, search, hash, !!username]
    expect(view(url)).toEqual(view(own))
    accepted++
  })
  expect(accepted).toBeGreaterThan(1000)
})

test("a query is read, edited and written as by the platform's own", () => {
  check(joined('a', 'b', '=', '&', '+', '%', '%C3%A9', '%ff', '~', '?'), (text) => {
    const [ours, theirs] = [new SearchParams(text), new URLSearchParams(text)].map((params) => {
      params.set('a', '€ 1')
      params.append('b', '&')
      params.sort()
      return String(params)
    })
    expect(ours).toBe(theirs)
  })
})
