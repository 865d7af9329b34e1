import { appendFileSync, readdirSync, statSync } from 'node:fs'
import { open } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { queued, setUp } from './site.js'

/** Lets the files beside `path` grow by `room` bytes in all. A write past that is cut short, as on a real disk. */
async function limitDisk(path, room) {
  const folder = dirname(path)
  const used = () =>
    readdirSync(folder, { recursive: true })
      .map((name) => statSync(join(folder, name)))
      .reduce((sum, entry) => sum + (entry.isFile() ? entry.size : 0), 0)
  const disk = { size: used() + room, failures: 0 }
  const handle = await open(path)
  await handle.close()
  const spy = vi.spyOn(Object.getPrototypeOf(handle), 'writeFile').mockImplementation(async function (text) {
    const free = disk.size - used()
    await this.write(text.slice(0, free))
    if (text.length <= free) return
    disk.failures++
    throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' })
  })
  onTestFinished(() => spy.mockRestore())
  return disk
}

async function withQueued(count) {
  const site = await setUp()
  const { api, queue } = site.start()
  const bodies = Array.from({ length: count }, (_, at) => String(at).padEnd(3000, '.'))
  for (const body of bodies) await queued(api.post('/', body))
  site.up = true
  return { site, api, queue, bodies }
}

test.each(['', '0123456789abcdef {"id":'])('the queue drains with no room for a copy (torn by "%s")', async (tail) => {
  const { site, api, queue, bodies } = await withQueued(24)
  appendFileSync(site.path, tail)
  const disk = await limitDisk(site.path, 2000)
  expect((await queue.flush(api)).stopped).toBeUndefined()
  expect(site.bodies()).toEqual(bodies)
  expect(await site.start().queue.pending()).toEqual([])
  expect(statSync(site.path).size).toBeLessThan(200)
  expect(disk.failures).toBeLessThan(7)
})

test('with no room for a line, a flush says so, and the next does not send the write again', async () => {
  const { site, api, queue, bodies } = await withQueued(4)
  const disk = await limitDisk(site.path, 10)
  for (const _ of [1, 2]) expect((await queue.flush(api)).stopped.error.code).toBe('ENOSPC')
  disk.size += 500
  expect((await queue.flush(api)).sent).toHaveLength(4)
  expect(site.bodies()).toEqual(bodies)
})
