import { spawnSync } from 'node:child_process'
import { expect, test } from 'vitest'

test('only the calls that an OpenAPI document describes compile', () => {
  const { stdout, stderr, status } = spawnSync('node_modules/.bin/tsc', ['-p', 'test/types/openapi'], {
    encoding: 'utf8',
  })
  expect(stdout + stderr).toBe('')
  expect(status).toBe(0)
}, 120_000)
