import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { diskStore } from 'shallot-http/disk'
import { expect, onTestFinished, test } from 'vitest'
import { entriesIn, filed, sizeOf } from './files.js'
import { MAX_BYTES, setUp } from './workers.js'

test('four processes and a hundred kills give no failed call, wrong body or overfull folder', {
  timeout: 180_000,
}, async () => {
  const { argsOf, folder } = await setUp()
  const outcomes = []
  const killInTurn = async () => {
    for (let n = 0; n < 25; n++) {
      const child = spawn(process.execPath, argsOf('churn'))
      onTestFinished(() => void child.kill('SIGKILL'))
      let output = ''
      for (const pipe of [child.stdout, child.stderr]) pipe.on('data', (chunk) => (output += chunk))
      const closed = once(child, 'close')
      await Promise.race([once(child.stdout, 'data'), closed])
      await sleep(20 + n * 8)
      child.kill('SIGKILL')
      const [, signal] = await closed
      outcomes.push(`${output}${signal}`)
    }
  }
  await Promise.all(Array.from({ length: 4 }, killInTurn))
  expect(outcomes).toEqual(Array(100).fill('ready\nSIGKILL'))

  await diskStore(folder, { maxBytes: MAX_BYTES }).setEntry('last', {}, filed('x'))
  expect(sizeOf(folder)).toBeLessThanOrEqual(MAX_BYTES)
  expect(entriesIn(folder).length).toBeGreaterThan(10)
})
