import { cp, mkdir, readdir, readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { transform } from 'esbuild'
import { middlewareNames, root } from '../../scripts/packages.mjs'

/** What a user can import from the package in `folder`. Read from its manifest, so that a new entry is covered. */
async function entriesOf(folder) {
  const { name, exports } = JSON.parse(await readFile(join(root, folder, 'package.json'), 'utf8'))
  return Object.keys(exports)
    .filter((path) => !path.endsWith('.json'))
    .map((path) => name + path.slice(1))
}

/** Gives a set-up the main job and a module that imports every entry point, as `.ts`, `.mjs` and `.cjs`. */
export async function writeShared(destination) {
  await cp(join(root, 'test/setups/shared'), destination, { recursive: true })

  const folders = ['.', ...middlewareNames().map((name) => `middleware/${name}`)]
  // No set-up has axios, so together they show that nothing but its adapter needs it.
  const all = (await Promise.all(folders.map(entriesOf))).flat().filter((entry) => !entry.endsWith('/axios'))
  // An entry for a test's set-up file changes how clients send, so it is loaded only after the job.
  const late = all.filter((entry) => entry.endsWith('/register'))
  const entries = all.filter((entry) => !late.includes(entry))
  const imports = entries.map((entry, index) => `import * as entry${index} from '${entry}'\n`).join('')
  const fields = entries.map((entry, index) => `  '${entry}': entry${index},\n`).join('')
  const source = `${imports}\nexport const entries: Record<string, object> = {\n${fields}}\n`
  const loads = late.map((entry) => `  await import('${entry}')\n`).join('')
  await writeFile(join(destination, 'entries.ts'), `${source}\nexport async function loadSetUpEntries() {\n${loads}}\n`)

  // A folder of their own, or Jest and Vite would take them for the `.ts` files of the same name.
  await mkdir(join(destination, 'js'))
  for (const file of (await readdir(destination)).filter((name) => name.endsWith('.ts'))) {
    const path = join(destination, file)
    for (const [format, extension] of Object.entries({ esm: '.mjs', cjs: '.cjs' })) {
      const text = (await readFile(path, 'utf8')).replace(/(from '\.\/[\w-]+)'/g, `$1${extension}'`)
      const { code } = await transform(text, { loader: 'ts', format })
      await writeFile(join(destination, 'js', file.replace(/\.ts$/, extension)), code)
    }
  }
}
