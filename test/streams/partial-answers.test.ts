import { randomBytes } from 'node:crypto'
import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createClient } from 'shallot-http'
import { download } from 'shallot-http/streams'
import { expect, onTestFinished, test } from 'vitest'
import { failureOf, serve } from '../support/server.js'

const BODY = randomBytes(3000)
const V1 = { etag: '"1"' }

const cut = (headers) => (response) => {
  response.writeHead(200, { 'content-length': 3000, ...headers })
  response.write(BODY.subarray(0, 1000), () => setTimeout(() => response.destroy(), 150))
}
const slice =
  (status, from, to, headers = {}, body = BODY) =>
  (response) =>
    response
      .writeHead(status, { 'content-length': to - from, 'content-range': `bytes ${from}-${to - 1}/3000`, ...headers })
      .end(body.subarray(from, to))
const plain = (body, headers) => (response) =>
  response.writeHead(200, { 'content-length': body.length, ...headers }).end(body)
const redirect = (location) => (response) => response.writeHead(302, { location }).end()

async function start(...answers) {
  const folder = await mkdtemp(join(tmpdir(), 'shallot-'))
  onTestFinished(() => rm(folder, { recursive: true }))
  const { url } = await serve((_, response, n) => answers[n - 1](response))
  return { folder, file: join(folder, 'file'), api: createClient({ baseUrl: url }) }
}

test.each([
  ['a 200 that holds only the rest, unlabelled', [cut(V1), plain(BODY.subarray(1000), V1), plain(BODY, V1)]],
  ['a 200 that holds only the start', [cut(V1), slice(200, 0, 500, V1), slice(206, 500, 3000, V1)]],
  ['a 206 that nobody asked for', [slice(206, 0, 500, V1), slice(206, 500, 3000, V1)]],
])('%s does not pass for the file', async (_, answers) => {
  const { api, file } = await start(...answers)
  await download(api, '/', file)
  expect((await readFile(file)).equals(BODY)).toBe(true)
})

test.each([
  ['has no validator', slice(206, 0, 500)],
  ['lacks the start', slice(206, 500, 3000, V1)],
])('a part that nobody asked for, and that %s, saves nothing', async (_, answer) => {
  const { api, file, folder } = await start(answer)
  expect((await failureOf(download(api, '/', file))).message).toMatch(/of 3000/)
  expect(await readdir(folder)).toEqual([])
})

test.each([
  { headers: { range: 'bytes=0-499' } },
  { headers: { 'x-ms-range': 'bytes=0-499' } },
  { query: { range: '0-499' } },
])('a range that the caller asked for, by %o, is saved', async (options) => {
  const { api, file } = await start(slice(206, 0, 500, V1))
  expect(await download(api, '/', file, options)).toMatchObject({ bytes: 500 })
})

test.each([
  ['link expired', [cut(V1), plain('{"error":"link expired"}', { 'content-type': 'application/json' })]],
  ['Sign in', [cut(V1), plain('<html>\n<h1>Sign in</h1>', { 'content-type': 'text/html' })]],
  ['unknown number', [slice(206, 0, 500, { ...V1, 'content-range': 'bytes 0-499/*' })]],
  ['byte 3 of 3000', [(response) => response.writeHead(206, { 'content-range': 'bytes 0-2999/3000' }).end('abc')]],
])('what is not the file is not saved, and the error says "%s"', async (reason, answers) => {
  const { api, file, folder } = await start(...answers)
  expect((await failureOf(download(api, '/', file))).message).toContain(reason)
  expect(await readdir(folder)).toEqual([])
})

test('a date does not join the parts of two URLs', async () => {
  const dated = { 'last-modified': new Date(0).toUTCString() }
  const other = randomBytes(3000)
  const { api, file } = await start(
    ...[redirect('/file?v=1'), cut(dated)],
    ...[redirect('/file?v=2'), slice(206, 1000, 3000, dated, other)],
    ...[redirect('/file?v=2'), plain(other, dated)],
  )
  await download(api, '/latest', file)
  expect((await readFile(file)).equals(other)).toBe(true)
})
