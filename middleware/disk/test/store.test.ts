import {
  chmodSync,
  chownSync,
  cpSync,
  mkdirSync,
  readFileSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { pathToFileURL } from 'node:url'
import { createClient } from 'shallot-http'
import { type CacheStore, cache } from 'shallot-http/cache'
import { diskStore } from 'shallot-http/disk'
import { expect, test, vi } from 'vitest'
import { newFolder } from '../../../test/support/folder.js'
import { json, serve } from '../../../test/support/server.js'
import { entriesIn, entryOf, filed, filesIn, pathsIn, sizeOf } from './files.js'

const clientOf = (baseUrl, store: CacheStore) => createClient({ baseUrl }).use(cache({ store }))

test('names the cause of a bad argument', () => {
  for (const folder of ['', undefined, new URL('http://a.test')]) expect(() => diskStore(folder)).toThrow(/folder/)
  for (const maxBytes of [100, Number.NaN, '1 GB']) expect(() => diskStore('a', { maxBytes })).toThrow(/`maxBytes`/)
})

test('gives back what it was given, to another store on the folder', async () => {
  const folder = newFolder()
  const entries = [{ vary: ['é'] }, entryOf(0), { body: Uint8Array.from({ length: 300 }, (_, at) => at).subarray(7) }]
  for (const entry of entries) {
    await diskStore(folder).setEntry('../key', entry, filed('a'))
    expect(await diskStore(pathToFileURL(folder)).getEntry('../key')).toEqual(entry)
  }
})

test('a run a month later gets a 304, also for a response that varies', async () => {
  const folder = newFolder()
  const { url, requests } = await serve(({ headers }, response) =>
    json(response, 'page', headers['if-none-match'] ? 304 : 200, { etag: '"1"', vary: 'accept' }),
  )
  await clientOf(url, diskStore(folder)).get('/')
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 31 * 86_400_000 })
  expect(await clientOf(url, diskStore(folder)).get('/')).toMatchObject({
    data: 'page',
    meta: { cache: 'revalidated' },
  })
  expect(requests).toHaveLength(2)
})

test.each([
  ['a write', (api) => api.put('/a', {})],
  ['clear()', (_, layer) => layer.clear()],
  ['invalidate(RegExp)', (_, layer) => layer.invalidate(/a/)],
])('%s elsewhere invalidates a slower read', async (_, invalidate) => {
  const folder = newFolder()
  const layer = cache({ store: diskStore(folder) })
  const { url } = await serve(async (_, response, count) => {
    if (count === 1) await invalidate(createClient({ baseUrl: url }).use(layer), layer)
    json(response, count)
  })
  const reader = clientOf(url, diskStore(folder))
  const outcome = async () => (await reader.get('/a')).meta.cache
  expect([await outcome(), await outcome(), await outcome()]).toEqual(['miss', 'miss', 'hit'])
})

test('a thousand writes leave the entries of other URLs alone', async () => {
  const store = diskStore(newFolder())
  const keys = Array.from({ length: 100 }, (_, n) => `key ${n}`)
  for (const key of keys) await store.setEntry(key, {}, filed(key, 'all'))
  for (let n = 0; n < 1000; n++) await store.dropEntries([`url:${n}`, `ttl:${n}`])
  expect(await Promise.all(keys.map((key) => store.getEntry(key)))).not.toContain(undefined)
})

test.each([
  ['emptied', () => Buffer.alloc(0)],
  ['cut short', (bytes) => bytes.subarray(0, bytes.length >> 1)],
  ['zeroed', (bytes) => bytes.fill(0)],
  ['filled with ones', (bytes) => bytes.fill(255)],
  ['changed in one byte', (bytes) => bytes.fill(1, bytes.length - 1)],
])('any file that is %s gives no wrong or dropped entry, and the store goes on', async (_, damage) => {
  const original = newFolder()
  const first = diskStore(original, { maxBytes: 50_000 })
  for (const key of ['kept', 'dropped']) await first.setEntry(key, entryOf(5000), filed(key))
  await first.dropEntries(['dropped'])
  expect(filesIn(original)).toHaveLength(4)
  for (const file of filesIn(original)) {
    const folder = newFolder()
    cpSync(original, folder, { recursive: true })
    writeFileSync(join(folder, relative(original, file)), damage(readFileSync(file)))
    const store = diskStore(folder, { maxBytes: 50_000 })
    expect([undefined, entryOf(5000)]).toContainEqual(await store.getEntry('kept'))
    expect(await store.getEntry('dropped')).toBeUndefined()
    await store.listLabels()
    for (let n = 0; n < 12; n++) await store.setEntry(`${n}`, entryOf(5000), filed('new'))
    expect(await store.getEntry('11')).toEqual(entryOf(5000))
    expect(sizeOf(folder)).toBeLessThanOrEqual(50_000)
  }
})

test("one key's file is not served for another", async () => {
  const folder = newFolder()
  const store = diskStore(folder)
  await store.setEntry('a', {}, filed('x'))
  const [path] = entriesIn(folder)
  await store.setEntry('b', {}, filed('x'))
  cpSync(
    entriesIn(folder).find((other) => other !== path),
    path,
  )
  expect(await store.getEntry('a')).toBeUndefined()
})

test('goes on after its folder is deleted', async () => {
  const folder = newFolder()
  const store = diskStore(folder)
  await store.setEntry('a', {}, filed('x'))
  rmSync(folder, { recursive: true })
  await store.dropEntries(['x'])
  await store.setEntry('b', {}, filed('x'))
  expect([await store.getEntry('a'), await store.getEntry('b')]).toEqual([undefined, {}])
})

test('a folder that cannot be used fails no call, and warns once', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  const file = join(newFolder(), 'file')
  writeFileSync(file, '')
  const api = clientOf((await serve((_, response, count) => json(response, count))).url, diskStore(file))
  expect([(await api.get('/')).data, (await api.put('/')).data, (await api.get('/')).data]).toEqual([1, 2, 3])
  expect(warn.mock.calls).toEqual([[expect.stringContaining('ENOTDIR')]])
})

test.skipIf(process.platform === 'win32')(
  'its files are private, and show no URL in a path nor any secret',
  async () => {
    const folder = newFolder()
    const { url } = await serve((_, response) => json(response, 1, 200, { 'set-cookie': 'id=secret' }))
    await clientOf(url, diskStore(join(folder, 'new'))).get('/users?key=secret', {
      headers: { authorization: 'secret' },
    })
    expect(entriesIn(folder)).not.toEqual([])
    expect(pathsIn(folder).filter((path) => statSync(path).mode & 0o077 || /users|127\.0/.test(path))).toEqual([])
    expect(filesIn(folder).filter((path) => readFileSync(path).includes('secret'))).toEqual([])
  },
)

test.skipIf(!process.geteuid)("serves nothing from another user's files", async () => {
  vi.spyOn(console, 'warn').mockImplementation(() => {})
  const store = diskStore(newFolder())
  await store.setEntry('a', {}, filed('x'))
  const other = process.geteuid() + 1
  vi.spyOn(process, 'geteuid').mockReturnValue(other)
  await expect(store.getEntry('a')).rejects.toThrow('another user')
})

test.skipIf(!process.geteuid)('a read-only folder serves nothing, since a write could not invalidate it', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  const folder = newFolder()
  const api = clientOf((await serve((_, response, count) => json(response, count))).url, diskStore(folder))
  await api.get('/')
  // Permissions do not bind root.
  const user = process.geteuid()
  const owner = user || 65_534
  const paths = [folder, ...pathsIn(folder)]
  for (const path of paths) {
    chownSync(path, owner, -1)
    chmodSync(path, 0o500)
  }
  process.seteuid(owner)
  try {
    await api.put('/')
    expect((await api.get('/')).data).toBe(3)
    expect(warn.mock.calls).toEqual([[expect.stringContaining('EACCES')]])
  } finally {
    process.seteuid(user)
    for (const path of paths) chmodSync(path, 0o700)
  }
})

test('a program that keeps the event loop busy for a second loses no hit and no entry', async () => {
  const api = clientOf((await serve((_, response, count) => json(response, count))).url, diskStore(newFolder()))
  await api.get('/a')
  const calls = [api.get('/a'), api.get('/b')]
  for (let turn = 0; turn < 3; turn++) {
    await new Promise((resolve) => setImmediate(resolve))
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, turn === 0 ? 1100 : 200)
  }
  const responses = [...(await Promise.all(calls)), await api.get('/b')]
  expect(responses.map(({ meta }) => meta.cache)).toEqual(['hit', 'miss', 'hit'])
})

test('a write invalidates before it ends, while another entry is still being stored', async () => {
  const disk = diskStore(newFolder())
  const { url } = await serve((_, response, count) => json(response, count))
  await clientOf(url, disk).get('/a')
  const api = clientOf(url, { ...disk, setEntry: () => new Promise(() => {}) })
  await api.get('/b', { timeout: 1000 })
  await api.put('/a', {}, { timeout: 1000 })
  expect((await api.get('/a', { timeout: 1000 })).data).toBe(4)
})

test('eviction and clear() delete its own files, and no others', async () => {
  const folder = newFolder()
  const store = diskStore(folder, { maxBytes: 50_000 })
  await store.setEntry('first', {}, filed('x'))
  const places = [folder, dirname(entriesIn(folder)[0]), join(folder, 'shallot-cache-v1/drafts')]
  const foreign = places.flatMap((place) => [join(place, 'notes.txt'), join(place, 'a'.repeat(64))])
  for (const path of foreign) {
    writeFileSync(path, 'mine')
    utimesSync(path, 1, 1)
  }
  for (let n = 0; n < 30; n++) await store.setEntry(`${n}`, entryOf(5000), filed('x'))
  await cache({ store }).clear()
  expect(entriesIn(folder)).toEqual([])
  expect(filesIn(folder)).toEqual(expect.arrayContaining(foreign))
})

test('reads version 1 of the format', async () => {
  const folder = newFolder()
  const files = JSON.parse(readFileSync(new URL('version-1.json', import.meta.url), 'utf8'))
  for (const [name, base64] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), base64, 'base64')
  }
  const store = diskStore(folder)
  expect(await store.getEntry('a')).toEqual({ status: 200, body: Uint8Array.of(104, 105) })
  await store.dropEntries(['tag:x'])
  expect(await store.getEntry('a')).toBeUndefined()
})
