import { execFileSync, spawnSync } from 'node:child_process'
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { build } from 'esbuild'
import { root } from '../../../scripts/packages.mjs'

export const RELEASE = '144fe54'
export const hasRelease = spawnSync('git', ['cat-file', '-e', `${RELEASE}^{commit}`], { cwd: root }).status === 0

/** A release's core and `packages`, built from git history. Its own core makes its keys. */
export async function loadRelease(release = RELEASE, packages = ['cache/src/index.ts', 'redis/src/index.ts']) {
  const folder = mkdtempSync(join(tmpdir(), 'shallot-released-'))
  try {
    symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction')
    const input = execFileSync('git', ['archive', release, 'src', 'middleware'], { cwd: root, maxBuffer: Infinity })
    execFileSync('tar', ['-xf', '-'], { cwd: folder, input })
    const entries = ['src/node.ts', ...packages.map((entry) => `middleware/${entry}`)]
    const outfile = join(folder, 'bundle.mjs')
    await build({
      stdin: { contents: entries.map((entry) => `export * from './${entry}'`).join('\n'), resolveDir: folder },
      alias: { 'shallot-http': join(folder, 'src/node.ts') },
      outfile,
      bundle: true,
      // As the release's own build does. A layer's name is part of a key.
      keepNames: true,
      format: 'esm',
      packages: 'external',
      target: 'es2022',
      tsconfigRaw: {},
    })
    return await import(outfile)
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}
