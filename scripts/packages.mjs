import { execFile } from 'node:child_process'
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

export const root = fileURLToPath(new URL('..', import.meta.url))

/** The folders under middleware/, each of which is a package. */
export function middlewareNames() {
  return readdirSync(join(root, 'middleware'), { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map((entry) => entry.name)
    .sort()
}

/** Packs the root and the named middleware as last built. Gives `{ name, tarball, files, unpackedSize }` for each package. */
export async function pack(destination, names = middlewareNames()) {
  const folders = ['.', ...names.map((name) => `./middleware/${name}`)]
  // Without scripts, since `prepack` would rebuild dist/ under whoever is running from it.
  const args = ['pack', ...folders, '--ignore-scripts', '--json', '--pack-destination', destination]
  const { stdout } = await promisify(execFile)('npm', args, { cwd: root, maxBuffer: 2 ** 26 })
  return JSON.parse(stdout).map(({ name, filename, files, unpackedSize }) => ({
    name,
    tarball: join(destination, filename),
    files: files.map((file) => file.path),
    unpackedSize,
  }))
}
