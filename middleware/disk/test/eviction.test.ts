import { existsSync, utimesSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { diskStore } from 'shallot-http/disk'
import { expect, test } from 'vitest'
import { newFolder } from '../../../test/support/folder.js'
import { entriesIn, entryOf, filed, sizeOf } from './files.js'

const maxBytes = 200_000

test('runs of one write each keep to maxBytes, and drop exactly the least recently used', async () => {
  const folder = newFolder()
  const run = () => diskStore(folder, { maxBytes })
  await run().setEntry('used', entryOf(8000), filed('x'))
  for (let n = 0; n < 80; n++) {
    await run().setEntry(`${n}`, entryOf(8000), filed('x'))
    expect(await run().getEntry('used')).toBeDefined()
    expect(sizeOf(folder)).toBeLessThanOrEqual(maxBytes)
    await new Promise((resolve) => setTimeout(resolve, 2))
  }
  const held = await Promise.all(Array.from({ length: 80 }, (_, n) => run().getEntry(`${n}`)))
  expect(held.map(Boolean)).toEqual([...Array(58).fill(false), ...Array(22).fill(true)])
})

test('a burst of writes leaves the folder within maxBytes, and not empty', async () => {
  const folder = newFolder()
  const store = diskStore(folder, { maxBytes })
  await Promise.all(Array.from({ length: 200 }, (_, n) => store.setEntry(`${n}`, entryOf(8000), filed('x'))))
  await expect.poll(() => sizeOf(folder), { timeout: 5000 }).toBeLessThanOrEqual(maxBytes)
  expect(sizeOf(folder)).toBeGreaterThan(maxBytes / 2)
})

test('a large entry makes room for itself, and one that can never fit evicts only its predecessor', async () => {
  const folder = newFolder()
  const store = diskStore(folder, { maxBytes })
  for (let n = 0; n < 50; n++) await store.setEntry(`${n}`, {}, filed('x'))
  await store.setEntry('large', entryOf(150_000), filed('x'))
  expect([await store.getEntry('0'), await store.getEntry('49')]).toEqual([undefined, {}])
  const count = entriesIn(folder).length
  await store.setEntry('large', entryOf(maxBytes), filed('x'))
  expect(await store.getEntry('large')).toBeUndefined()
  expect(entriesIn(folder)).toHaveLength(count - 1)
})

test('a folder that is far too large shrinks in steps', async () => {
  const folder = newFolder()
  for (let n = 0; n < 20; n++) await diskStore(folder, { maxBytes: 12e6 }).setEntry(`${n}`, entryOf(5e5), filed('x'))
  const store = diskStore(folder, { maxBytes: 1e6 })
  await store.setEntry('a', {}, filed('x'))
  expect(sizeOf(folder)).toBeGreaterThan(5e6)
  for (const key of ['b', 'c']) await store.setEntry(key, {}, filed('x'))
  expect(sizeOf(folder)).toBeLessThanOrEqual(1e6)
})

test('a folder made with the default size still caches, and keeps to it, under a far smaller maxBytes', async () => {
  const folder = newFolder()
  await diskStore(folder).setEntry('old', {}, filed('x'))
  const store = diskStore(folder, { maxBytes })
  await store.setEntry('new', {}, filed('x'))
  expect(await store.getEntry('new')).toEqual({})
  expect(sizeOf(folder)).toBeLessThanOrEqual(maxBytes)
})

test('what a killed writer left is deleted', async () => {
  const folder = newFolder()
  const store = diskStore(folder)
  await store.setEntry('a', {}, filed('x'))
  const draft = join(folder, `shallot-cache-v1/drafts/${'0'.repeat(64)}.shallot`)
  writeFileSync(draft, 'half')
  utimesSync(draft, 1, 1)
  await store.setEntry('b', {}, filed('x'))
  expect(existsSync(draft)).toBe(false)
})
