// Turns tsc's declarations into the ones that are shipped. They are CommonJS, and an ES entry point exports them
// again: with a set for each format, a class with private fields would be two types that do not mix.
import { readFileSync } from 'node:fs'
import { join, posix } from 'node:path'
import { parseAst } from 'rolldown/parseAst'
import { root } from '../packages.mjs'

// The built-in type where there is one. Before TypeScript 5.4 its name is an error, which counts as `any`.
const NO_INFER = `// @ts-ignore
export type NoInference<T> = { probe: NoInfer<0> } extends { probe: 1 } ? [T][T extends unknown ? 0 : never] : NoInfer<T>;
`

/** Newer types, spelled so that TypeScript 5.0 reads them, and later versions get the very same type. */
const SPELLINGS = new Map([
  ['Uint8Array<ArrayBuffer>', "ReturnType<Uint8Array['slice']>"],
  ['Uint8Array<ArrayBufferLike>', 'Uint8Array'],
])

function* nodesIn(value) {
  if (value === null || typeof value !== 'object') return
  if (value.type) yield value
  for (const child of Object.values(value)) yield* nodesIn(child)
}

/** One file's declarations as they are shipped, and the modules that they import. */
function convert(text, name) {
  const edits = []
  const imported = []
  let header = ''
  for (const node of nodesIn(parseAst(text, { lang: 'dts' }))) {
    const path = (node.source ?? (node.type === 'TSModuleDeclaration' ? node.id : undefined))?.value
    if (path?.startsWith('.')) {
      const module = path.slice(0, -'.js'.length)
      imported.push(posix.join(posix.dirname(name), module))
      edits.push([node.source ?? node.id, `'${module}.cjs'`])
    } else if (node.type === 'TSTypeReference' && node.typeName.name === 'NoInfer') {
      header = `import type { NoInference } from './${posix.relative(posix.dirname(name), 'no-inference.cjs')}';\n`
      edits.push([node.typeName, 'NoInference'])
    } else if (node.type === 'TSTypeReference') {
      const spelling = SPELLINGS.get(text.slice(node.start, node.end))
      if (spelling) edits.push([node, spelling])
    }
  }
  const lastFirst = edits.sort(([a], [b]) => b.start - a.start)
  const edited = lastFirst.reduce((all, [{ start, end }, part]) => all.slice(0, start) + part + all.slice(end), text)
  return { text: header + edited, imported }
}

/** The declarations that a package's entry points reach, as `[path in dist, text]`. */
export function declarations({ folder, entries }) {
  const mains = Object.values(entries).map(({ main }) => main)
  const read = (name) => convert(readFileSync(join(root, folder, '.tsc', `${name}.d.ts`), 'utf8'), name)
  const files = Object.values(entries).map(({ main, inCallersFormat }) => [
    `${main}.d.ts`,
    inCallersFormat ? read(main).text : `export * from './${posix.basename(main)}.cjs';\n`,
  ])
  const reached = new Set(mains)
  for (const name of reached) {
    const { text, imported } = read(name)
    for (const module of imported) reached.add(module)
    files.push([`${name}.d.cts`, text])
  }
  if (files.some(([, text]) => text.includes('NoInference'))) files.push(['no-inference.d.cts', NO_INFER])
  return files
}
