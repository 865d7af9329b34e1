// A layer from elsewhere works as well as ours only while ours get no treatment by name.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parseAst } from 'rolldown/parseAst'
import { expect, test } from 'vitest'
import { middlewareNames, root } from '../../scripts/packages.mjs'

/** Where the names of released packages stay, since those packages cannot say today what they are. */
const FALLBACKS = ['src/errors/released.ts', 'src/identity/released.ts', 'middleware/offline/src/released.ts']

const read = (file) => readFileSync(join(root, file), 'utf8')
const sourcesIn = (folder) =>
  readdirSync(join(root, folder), { recursive: true })
    .filter((name) => name.endsWith('.ts') && !name.endsWith('.d.ts'))
    .map((name) => `${folder}/${name.replaceAll('\\', '/')}`)

/** A middleware's name, which is also that of its option in a call, and the codes of its errors. */
function wordsOf(name) {
  const source = sourcesIn(`middleware/${name}/src`).map(read).join('\n')
  const codes = Array.from(source.matchAll(/static .*\bcode\b.* = '(\w+)'/g), ([, code]) => code)
  return [name.replace(/-(.)/g, (_, letter) => letter.toUpperCase()), ...codes]
}

function* nodesIn(value) {
  if (value === null || typeof value !== 'object') return
  if (value.type) yield value
  for (const child of Object.values(value)) yield* nodesIn(child)
}

/** Whole strings, error codes, and what is read from options. Comments and the advice in a message steer nothing. */
function namesIn(text) {
  const isOptions = (node) =>
    node && /\b(options|clientOptions)\b(?!.*fetchOptions)/.test(text.slice(node.start, node.end))
  const keysOf = (pattern) => pattern.properties?.map(({ key }) => key?.name) ?? []
  return [...nodesIn(parseAst(text, { lang: 'ts' }))].flatMap((node) => {
    // That one is also a field of every response's `meta`.
    if (node.type === 'Literal') return node.value === 'cache' ? [] : node.value
    if (node.type === 'Identifier') return node.name.startsWith('ERR_') ? node.name : []
    if (node.type === 'MemberExpression') return isOptions(node.object) ? node.property.name : []
    if (node.type === 'VariableDeclarator') return isOptions(node.init) ? keysOf(node.id) : []
    return node.type === 'Property' && node.value.type === 'ObjectPattern' && isOptions(node.key)
      ? keysOf(node.value)
      : []
  })
}

const WORDS = middlewareNames().map((name) => [name, wordsOf(name)])

function foreignNamesIn(text, owner) {
  // The core, which has no owner, passes on `cache` as the option of the Fetch standard that it also is.
  const foreign = WORDS.flatMap(([name, words]) => (name === (owner ?? 'cache') ? [] : words))
  return [...new Set(namesIn(text))].filter((name) => foreign.includes(name))
}

test.each([
  ['src', undefined],
  ...middlewareNames().flatMap((name) => (name === 'standard' ? [] : [[`middleware/${name}/src`, name]])),
])('%s knows no other package by its name, option or error code', (folder, owner) => {
  const files = sourcesIn(folder).filter((file) => !FALLBACKS.includes(file))
  expect(files.flatMap((file) => foreignNamesIn(read(file), owner).map((name) => `${file}: ${name}`))).toEqual([])
})

test.each([
  ["error.code === 'ERR_CIRCUIT_OPEN'", 'ERR_CIRCUIT_OPEN'],
  ['const texts = { ERR_QUEUED: 1 }', 'ERR_QUEUED'],
  ["layer.name === 'retryAfter'", 'retryAfter'],
  ['ctx.options.auth', 'auth'],
  ['const { cookies } = ctx.options', 'cookies'],
  ['function layer({ options: { retry } }) {}', 'retry'],
])('the search finds %s', (text, name) => expect(foreignNamesIn(text, 'hedge')).toEqual([name]))
