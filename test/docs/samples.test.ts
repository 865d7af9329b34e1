import { spawnSync } from 'node:child_process'
import { symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { root } from '../../scripts/packages.mjs'
import { temporaryFolder } from '../packaging/install.js'
import { blocksOf, pages, read } from './pages.js'

const blocks = pages.flatMap(blocksOf)

test('every sample compiles by itself, under `strict`, against the built package', async () => {
  const folder = await temporaryFolder()
  const samples = blocks.filter(({ language, file }) => language === 'ts' && !file)
  for (const { page, line, code } of samples) {
    // Padded, so that an error's line is the page's.
    writeFileSync(join(folder, `${page.replaceAll('/', '_')}.${line}.mts`), '\n'.repeat(line) + code)
  }
  const paths = { 'shallot-hmac': [join(root, 'examples/hmac-middleware/src/index.ts')] }
  const compilerOptions = { strict: true, noEmit: true, module: 'nodenext', types: ['node'], skipLibCheck: true, paths }
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }))
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'))

  const { stdout, stderr, status } = spawnSync(join(root, 'node_modules/.bin/tsc'), { cwd: folder, encoding: 'utf8' })
  expect(stdout + stderr).toBe('')
  expect(status).toBe(0)
  expect(samples.length).toBeGreaterThan(30)
}, 120_000)

test('no code escapes the compiler under another label', () => {
  expect(blocks.filter(({ language, file }) => !file && !['ts', 'sh', 'promql', 'text'].includes(language))).toEqual([])
})

test.each(blocks.filter(({ file }) => file))('$page shows $file as it is', ({ file, code }) => {
  expect(code).toBe(read(file))
})
