import { mkdtemp, readdir, readFile, rm, stat, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createClient } from 'shallot-http'
import * as streams from 'shallot-http/streams'
import { expect, onTestFinished, test, vi } from 'vitest'
import * as web from '../../src/streams/web.js'
import { failureOf, serve } from '../support/server.js'
import { answering } from './bodies.js'

async function start(handler) {
  const folder = await mkdtemp(join(tmpdir(), 'shallot-'))
  onTestFinished(() => rm(folder, { recursive: true }))
  const file = join(folder, 'report')
  await writeFile(file, 'old', { mode: 0o600 })
  const { url, requests } = await serve(handler)
  return { folder, file, requests, api: createClient({ baseUrl: url }) }
}

test('a download replaces the file and keeps it private', async () => {
  const { api, folder, file } = await start((_, response) => response.end('x'.repeat(300_000)))
  expect((await streams.download(api, '/', file)).bytes).toBe(300_000)
  expect(await readFile(file, 'utf8')).toBe('x'.repeat(300_000))
  expect((await stat(file)).mode & 0o777).toBe(0o600)
  expect(await readdir(folder)).toEqual(['report'])
})

test.each([
  ['ERR_NETWORK', (response) => response.write('half', () => response.destroy())],
  ['ERR_NOT_FOUND', (response) => response.writeHead(404).end('no')],
  ['ERR_HTTP', (response) => response.writeHead(304).end()],
])('%s leaves the old file and nothing else', async (code, answer) => {
  const { api, folder, file } = await start((_, response) => answer(response))
  expect((await failureOf(streams.download(api, '/', file, { throwHttpErrors: false }))).code).toBe(code)
  expect(await readFile(file, 'utf8')).toBe('old')
  expect(await readdir(folder)).toEqual(['report'])
})

test('a bad destination fails before anything is sent', async () => {
  const { api, folder, requests } = await start((_, response) => response.end())
  expect((await failureOf(streams.download(api, '/', folder))).message).toContain('directory')
  expect((await failureOf(streams.download(api, '/', join(folder, 'no/file')))).code).toBe('ENOENT')
  expect(requests).toEqual([])
})

test('the web entry has the same exports, and saves through a blob URL that it revokes', async () => {
  expect(Object.keys(web).sort()).toEqual(Object.keys(streams).sort())
  const link = { click: vi.fn() }
  vi.stubGlobal('document', { createElement: () => link })
  onTestFinished(() => void vi.unstubAllGlobals())
  const revoke = vi.spyOn(URL, 'revokeObjectURL')
  expect((await web.download(answering('hello', [2]), '/', 'a.txt')).bytes).toBe(5)
  expect(link.download).toBe('a.txt')
  expect(link.click).toHaveBeenCalledOnce()
  await vi.waitFor(() => expect(revoke).toHaveBeenCalledWith(link.href), 4000)
})
