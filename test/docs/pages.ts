import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from '../../scripts/packages.mjs'

const inside = (folder) => readdirSync(join(root, folder)).map((name) => join(folder, name))
const readmesIn = (folder) =>
  inside(folder)
    .flatMap(inside)
    .filter((path) => path.endsWith('README.md'))

export const read = (path: string) => readFileSync(join(root, path), 'utf8')

/** Every page of the manual, as a path from the root. */
export const pages = [
  'README.md',
  ...inside('docs').filter((path) => path.endsWith('.md')),
  ...readmesIn('middleware'),
  ...readmesIn('examples'),
]

/** A page's fenced blocks. One that follows `<!-- file: PATH -->` shows that file. */
export function blocksOf(page: string) {
  const text = read(page)
  return Array.from(text.matchAll(/^(?:<!-- file: (\S+) -->\n)?```(\w*)\n(.*?)^```$/gms), (found) => {
    const [, file, language, code] = found
    return { page, file, language, code, line: text.slice(0, found.index).split('\n').length }
  })
}
