// The notices that must travel with copied code.
import { readdirSync, readFileSync } from 'node:fs'
import { join, posix, relative, sep } from 'node:path'
import { root } from '../packages.mjs'
import { manifestOf } from './entries.mjs'

const packageFolderOf = (path) => path.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/)?.[0]

/** A file's folder and each above it in its package, since a part may have a licence of its own. */
function foldersOf(path) {
  const folder = posix.dirname(path)
  return folder === packageFolderOf(path) ? [folder] : [folder, ...foldersOf(folder)]
}

function noticesIn(folder) {
  const home = packageFolderOf(folder)
  const { name, version } = manifestOf(home)
  const files = readdirSync(join(root, folder)).filter((file) => /^(licen[cs]e|notice)/i.test(file))
  if (files.length === 0 && folder === home)
    throw new Error(`${name} is copied, but has no licence file to ship with it`)
  const title = `# ${name}${folder.slice(home.length)} ${version}`
  return files.flatMap((file) => [title, readFileSync(join(root, folder, file), 'utf8').trim()])
}

/** The licences that cover `inputs`, as `[path in dist, text]`. Empty if nothing is copied. */
export function licences(inputs) {
  const paths = inputs.filter((id) => !id.startsWith('\0')).map((id) => relative(root, id).replaceAll(sep, '/'))
  const folders = new Set(paths.filter(packageFolderOf).flatMap(foldersOf))
  if (folders.size === 0) return []
  return [['THIRD-PARTY-LICENSES.txt', `${[...folders].sort().flatMap(noticesIn).join('\n\n')}\n`]]
}
