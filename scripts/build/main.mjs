// The step of `npm run build` that follows tsc: fills each package's dist/.
// npm runs the build before it packs, and after it installs the project's dependencies. The hook for that is
// `dependencies`, because npm warns users about a package that has a `prepare` script.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { root } from '../packages.mjs'
import { bundle } from './bundle.mjs'
import { declarations } from './declarations.mjs'
import { packages } from './entries.mjs'
import { licences } from './licences.mjs'

/** Leaves `folder` with exactly `files`. One that has not changed is not touched, since a test may be reading it. */
function fill(folder, files) {
  const wanted = new Map(files.map(([path, text]) => [join(folder, path), text]))
  for (const [path, text] of wanted) {
    if (existsSync(path) && readFileSync(path, 'utf8') === text) continue
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, text)
  }
  for (const entry of readdirSync(folder, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name)
    if (entry.isFile() && !wanted.has(path)) rmSync(path)
  }
}

await Promise.all(
  packages().map(async (one) => {
    const { files, inputs } = await bundle(one)
    fill(join(root, one.folder, 'dist'), [...files, ...declarations(one), ...licences(inputs)])
  }),
)
