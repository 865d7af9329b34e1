// Installs whatever a fresh clone lacks. Your own app has Shallot among its dependencies, and needs none of this.

import { execSync } from 'node:child_process'
import { existsSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'

const example = join(import.meta.dirname, '..')
const root = join(example, '../..')
const link = join(example, 'node_modules/shallot-http')
const install = (cwd) => execSync('npm ci', { cwd, stdio: 'inherit' })

// The root's install also builds Shallot.
if (!existsSync(join(root, 'dist'))) install(root)
if (!existsSync(join(example, 'node_modules/vite'))) install(example)
// As a `file:` dependency, it would copy the root's manifest into this lockfile.
if (!existsSync(link)) symlinkSync(root, link, 'junction')
