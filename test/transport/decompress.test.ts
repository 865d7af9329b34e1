import zlib from 'node:zlib'
import { createClient, NetworkError, ParseError } from 'shallot-http'
import { expect, test } from 'vitest'
import { failureOf, serve } from '../support/server.js'

const TEXT = Array.from({ length: 2000 }, (_, n) => n).join()
const CODINGS = [
  ['gzip', zlib.gzipSync],
  ['deflate', zlib.deflateSync],
  ['br', zlib.brotliCompressSync],
]

async function get(coding, body) {
  const { url } = await serve((_, response) => response.writeHead(200, { 'content-encoding': coding }).end(body))
  return createClient().get(url)
}

test.each(CODINGS)('cut %s is a NetworkError, never a shorter body', async (coding, compress) => {
  expect(await failureOf(get(coding, compress(TEXT).subarray(0, -20)))).toBeInstanceOf(NetworkError)
})

test.each(CODINGS)('corrupt %s is a ParseError', async (coding) => {
  expect(await failureOf(get(coding, Buffer.alloc(99, 0xff)))).toBeInstanceOf(ParseError)
})

test.each(CODINGS)('padding after %s is ignored, and the coding leaves the headers', async (coding, compress) => {
  const response = await get(coding, Buffer.concat([compress(TEXT), Buffer.alloc(200_000)]))
  expect([response.text(), response.headers.get('content-encoding')]).toEqual([TEXT, null])
})

test('undoes five stacked codings, and refuses six', async () => {
  const stacked = (count) => {
    const codings = Array(count).fill('gzip')
    return get(
      codings.join(),
      codings.reduce((body) => zlib.gzipSync(body), TEXT),
    )
  }
  expect((await stacked(5)).text()).toBe(TEXT)
  expect(await failureOf(stacked(6))).toBeInstanceOf(ParseError)
})
