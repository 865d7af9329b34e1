// Puts the packed repository into node_modules. As a dependency, its hash would change the lockfile at every commit.

import { execFileSync } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'

const root = join(import.meta.dirname, '../../..')
const target = join(import.meta.dirname, '../node_modules/shallot-http')

if (!existsSync(join(root, 'dist/react-server.js'))) throw new Error(`Shallot is not built. Run \`npm ci\` in ${root}`)

rmSync(target, { recursive: true, force: true })
mkdirSync(target, { recursive: true })
execFileSync('npm', ['pack', '--ignore-scripts', '--loglevel=error', '--pack-destination', target], { cwd: root })
const [tarball] = readdirSync(target)
execFileSync('tar', ['-xzf', tarball, '--strip-components=1'], { cwd: target })
rmSync(join(target, tarball))
copyDependencies(target)

/** Copies only what the package declares, in the versions that the repository has locked. */
function copyDependencies(folder) {
  const { dependencies = {} } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
  for (const name of Object.keys(dependencies)) {
    const copy = join(target, 'node_modules', name)
    if (existsSync(copy) || existsSync(join(folder, 'node_modules', name))) continue
    cpSync(join(root, 'node_modules', name), copy, { recursive: true })
    copyDependencies(copy)
  }
}
