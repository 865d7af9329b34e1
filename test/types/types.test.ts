import { spawnSync } from 'node:child_process'
import { expect, test } from 'vitest'

test('what should compile does, and what should not does not', () => {
  const { stdout, stderr, status } = spawnSync('node_modules/.bin/tsc', ['-p', 'test/types'], { encoding: 'utf8' })
  expect(stdout + stderr).toBe('')
  expect(status).toBe(0)
}, 120_000)
