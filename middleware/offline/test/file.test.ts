import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { OfflineStoreError } from 'shallot-http/offline'
import { expect, onTestFinished, test, vi } from 'vitest'
import { json } from '../../../test/support/server.js'
import { queued, setUp } from './site.js'

function run({ url, path }, job) {
  const script = fileURLToPath(new URL('writer.mjs', import.meta.url))
  const child = spawn(process.execPath, [script, url, path, job], { stdio: ['ignore', 'pipe', 'inherit'] })
  onTestFinished(() => void child.kill('SIGKILL'))
  return child
}

test('loses nothing that was reported as queued when two writers are killed', async () => {
  const site = await setUp()
  const reports = await Promise.all(
    ['a', 'b'].map(async (job) => {
      const child = run(site, job)
      const lines = []
      createInterface(child.stdout).on('line', (line) => lines.push(line) === 10 && child.kill('SIGKILL'))
      await once(child, 'close')
      return lines
    }),
  )
  site.up = true
  const { api, queue } = site.start()
  await queue.flush(api)
  for (const lines of reports) {
    expect(lines.length).toBeGreaterThanOrEqual(10)
    expect(site.bodies().filter((body) => lines.includes(body))).toEqual(lines)
  }
})

test('one process flushes at a time, and a killed one blocks nobody', async () => {
  const site = await setUp((_, response, count) => (count === 1 ? holder.kill('SIGKILL') : json(response, {})))
  const { api } = site.start()
  for (const body of 'abcdef') await queued(api.post('/', body))
  site.up = true
  const holder = run(site, 'flush')
  await once(holder, 'close')
  const exits = await Promise.all([once(run(site, 'flush'), 'close'), once(run(site, 'flush'), 'close')])
  expect(exits.map(([code]) => code)).toEqual([0, 0])
  expect(site.bodies().join('')).toBe('aabcdef')
})

test.each([
  ['cut short', (text) => text.slice(0, -20)],
  ['emptied', () => ''],
  ['changed in one letter', (text) => text.replace('POST', 'PAST')],
  ['of a later version', (text) => text.replace('"version":1', '"version":2')],
])('a file that is %s is reported and kept', async (_, damage) => {
  const site = await setUp()
  const onError = vi.fn()
  const { api, queue } = site.start({ onError })
  await queued(api.post('/', 'a'))
  const damaged = damage(readFileSync(site.path, 'utf8'))
  writeFileSync(site.path, damaged)

  await expect(queue.pending()).rejects.toThrow(site.path)
  await expect(queue.flush()).rejects.toThrow(OfflineStoreError)
  await expect(api.post('/', 'b')).rejects.toThrow('NOT queued')
  site.up = true
  expect((await api.post('/', 'c')).status).toBe(200)
  expect(onError).toHaveBeenCalledTimes(2)
  expect(readFileSync(site.path, 'utf8')).toBe(damaged)
})
