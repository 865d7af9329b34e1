import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join, posix, relative, sep } from 'node:path'
import { describe, expect, test } from 'vitest'
import { middlewareNames, root } from '../../scripts/packages.mjs'

const sourcesIn = (folder) =>
  readdirSync(join(root, folder), { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => join(folder, name))

function importsOf(file) {
  const found = readFileSync(join(root, file), 'utf8').matchAll(/^(?:import|export) (type )?[^'=]*?from '([^']+)'/gm)
  return Array.from(found, ([, isType, name]) => ({
    isType,
    name,
    file: name.startsWith('.') ? join(dirname(file), name.replace(/js$/, 'ts')) : undefined,
  }))
}

const folders = ['src', ...middlewareNames().map((name) => `middleware/${name}/src`)]

test.each(folders)('no module of %s needs itself in order to load', (folder) => {
  const cycles = []
  const cleared = new Set()
  function visit(file, way) {
    if (way.includes(file)) cycles.push([...way.slice(way.indexOf(file)), file].join(' > '))
    else if (!cleared.has(file)) {
      for (const next of importsOf(file)) if (next.file && !next.isType) visit(next.file, [...way, file])
      cleared.add(file)
    }
  }
  for (const file of sourcesIn(folder)) visit(file, [])
  expect(cycles).toEqual([])
})

/** What a folder imports from the project's other packages, the core's main entry point and its kit apart. */
function straysOf(folder) {
  const imports = sourcesIn(folder).flatMap(importsOf)
  expect(imports.length).toBeGreaterThan(0)
  const strays = imports.filter(({ name, file }) =>
    file ? relative(folder, file).startsWith('..') : /shallot-http\/(?!kit$)/.test(name),
  )
  return [...new Set(strays.map(({ name }) => name))].sort()
}

const STANDARD = 'middleware/standard/src'

test.each(folders.filter((folder) => folder !== STANDARD))(
  '%s imports no middleware, and nothing outside itself by path',
  (folder) => expect(straysOf(folder)).toEqual([]),
)

test('standard imports the six by their public names, and no other middleware', () => {
  const six = ['auth', 'cache', 'circuit-breaker', 'dedupe', 'retry', 'retry-after']
  expect(straysOf(STANDARD)).toEqual(six.map((name) => `shallot-http/${name}`))
})

// Top first. A file may import from its own floor and from those below.
const FLOORS = [
  ['node.ts', 'web.ts', 'portable.ts', 'api.ts', 'react-server.ts'],
  ['streams', 'paginate', 'sdk', 'testing', 'kit'],
  ['debug'],
  ['client'],
  ['transport'],
  ['trip'],
  ['identity'],
  ['pipeline'],
  ['message', 'errors', 'options'],
  ['compat'],
]
const COMMENT_LINE = /^\s*(\/\/|\/?\*(?!.*\*\/\s*\S)).*/gm
const SPECIFIER = /\b(?:from|import|require|module)\s*\(?\s*(?:\/\*.*?\*\/\s*)?['"`]([^'"`\n]+)['"`]/g

const floorOf = (file) => FLOORS.findIndex((names) => names.includes(file.split('/')[0]))

/** The files that `text` names in any kind of import. Both `file` and those are paths within src. */
function targetsOf(file, text) {
  return Array.from(text.replace(COMMENT_LINE, '').matchAll(SPECIFIER)).flatMap(([, name]) => {
    if (/^shallot-http($|\/)/.test(name)) return 'node.ts'
    return name.startsWith('.') ? posix.join(posix.dirname(file), name.replace(/\.js$/, '.ts')) : []
  })
}

function faultsOf(file, text) {
  if (floorOf(file) < 0) return [`${file} is on no floor`]
  const targets = targetsOf(file, text)
  const faults = targets.filter((to) => floorOf(to) < floorOf(file)).map((to) => `${file} may not import ${to}`)
  const seesContext = /\bCallContext\b/.test(text) || targets.includes('pipeline/context.ts')
  return file.startsWith('transport/') && seesContext ? [...faults, `${file} uses the core's own context`] : faults
}

describe("the core's floors", () => {
  const sources = sourcesIn('src').map((path) => ({
    file: relative('src', path).replaceAll(sep, '/'),
    text: readFileSync(join(root, path), 'utf8'),
  }))

  test('no import points up, and the transports keep to the public context', () => {
    expect(sources.flatMap(({ file, text }) => faultsOf(file, text))).toEqual([])
  })

  test('the floors list exactly what src holds', () => {
    expect(new Set(sources.map(({ file }) => file.split('/')[0]))).toEqual(new Set(FLOORS.flat()))
  })

  test.each([
    "import { send } from '../client/send.js'",
    "import type { Send } from '../client/send.js'",
    "import {\n  type Send,\n  send,\n} from '../client/send.js'",
    "import '../client/send.js'",
    "export * from '../client/send.js'",
    "export type { Send } from '../client/send.js'",
    "const { send } = await import('../client/send.js')",
    'const loading = import(\n  /* @vite-ignore */ `../client/send.js`\n)',
    "/** A field. */ let send: import('../client/send.js').Send",
    'type Send = typeof import("./../trip/../client/send.js")',
    "declare module '../client/send.js' {}",
  ])('%j is caught on a lower floor, and allowed on a higher one', (text) => {
    expect(faultsOf('trip/new.ts', text)).toEqual(['trip/new.ts may not import client/send.ts'])
    expect(faultsOf('sdk/new.ts', text)).toEqual([])
  })

  test.each([
    ['sdk/new.ts', "import { compose } from '../api.js'", 'may not import api.ts'],
    ['sdk/new.ts', "import { compose } from 'shallot-http'", 'may not import node.ts'],
    ['client/new.ts', "import { pad } from '../utils/pad.js'", 'may not import utils/pad.ts'],
    ['utils/pad.ts', '', 'is on no floor'],
    ['transport/new.ts', 'const { scope } = ctx as CallContext', "uses the core's own context"],
    ['transport/fetch/new.ts', "import * as core from '../../pipeline/context.js'", "uses the core's own context"],
  ])('%s with %j %s', (file, text, fault) => {
    expect(faultsOf(file, text)).toEqual([`${file} ${fault}`])
  })

  test('an example in a comment is no import', () => {
    expect(faultsOf('trip/new.ts', "/**\n * import { compose } from 'shallot-http'\n */")).toEqual([])
  })
})
