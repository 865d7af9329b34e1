// Makes both sides of each switch in libraries.mjs: dist/installed/ and dist/copies/.
import { join } from 'node:path'
import { root } from '../packages.mjs'
import { packageOf } from './libraries.mjs'
import { chunksOf } from './rolldown.mjs'

const ENTRY = '\0entry:'
const BUILTIN = '\0builtin:'
const DEFERRED = '\0deferred:'
const LEFT_OUT = '\0left-out:'
// A first plain call needs neither. Each is one function, so it can be loaded when it is first called.
const LATE_PARTS = ['client-h2.js', 'api-connect.js']
// undici loads its fetch only to send a FormData, and Shallot encodes those itself.
const UNUSED_PART = '/web/fetch/body.js'

/** One module that holds each imported file of a library. Node takes twice as long to import CommonJS files one by one. */
const gathered = (specifiers) =>
  `module.exports = {\n${specifiers.map((one) => `  '${one}': require('${one}'),\n`).join('')}}\n`

const SOURCES = {
  [ENTRY]: (list) => gathered(list.split(',')),
  // An ES module has no `require`, and an import would load each of Node's modules at start, used or not.
  [BUILTIN]: (name) =>
    `module.exports = require(${JSON.stringify(join(root, 'src/transport/node/builtin.ts'))}).builtin('${name}')`,
  [DEFERRED]: (path) =>
    `module.exports = function (...args) { return require(${JSON.stringify(path)}).apply(this, args) }`,
  [LEFT_OUT]: (path) => `throw new Error("Shallot's copy of undici leaves out ${path}")`,
}

const selfContained = {
  name: 'self-contained',
  async resolveId(specifier, importer, { kind }) {
    if (specifier.startsWith(ENTRY)) return specifier
    if (specifier.startsWith('node:')) return kind === 'require-call' ? BUILTIN + specifier : false
    if (specifier.endsWith(UNUSED_PART)) return LEFT_OUT + specifier
    if (importer.startsWith(DEFERRED) || !LATE_PARTS.some((part) => specifier.endsWith(`/${part}`))) return null
    return DEFERRED + (await this.resolve(specifier, importer)).id
  },
  load(id) {
    const prefix = Object.keys(SOURCES).find((one) => id.startsWith(one))
    return prefix ? SOURCES[prefix](id.slice(prefix.length)) : null
  },
}

/** Package managers leave out an optional dependency on a version of Node that its `engines` do not list. */
const orCopy = (source, name) => `try {
${source}} catch (error) {
  if (error.code !== 'MODULE_NOT_FOUND') throw error
  module.exports = require('../copies/${name}.cjs')
}
`

/** To import CommonJS, Node first starts a lexer that looks for its exports, which is a fifth of our import's time. */
const required = (name) => `import { createRequire } from 'node:module'
const require = createRequire(import.meta.url)
export default require('./${name}.cjs')
`

async function bothSides(name, specifiers, isOptional) {
  const input = {
    input: { [`copies/${name}`]: ENTRY + specifiers.join(',') },
    plugins: [selfContained],
    treeshake: true,
  }
  const formats = isOptional ? ['esm', 'cjs'] : ['esm']
  const chunks = (await Promise.all(formats.map((format) => chunksOf(input, { format })))).flat()
  const installed = isOptional ? orCopy(gathered(specifiers), name) : gathered(specifiers)
  return {
    files: [
      ...chunks.map(({ fileName, code }) => [fileName, code]),
      [`installed/${name}.cjs`, installed],
      [`installed/${name}.js`, required(name)],
    ],
    inputs: chunks.flatMap(({ moduleIds }) => moduleIds),
  }
}

/** Gives `files`, as `[path in dist, text]`, and the paths of the `inputs` that went into them. */
export async function copies(specifiers, { optionalDependencies = {} }) {
  const made = await Promise.all(
    Array.from(new Set(specifiers.map(packageOf)), (name) =>
      bothSides(
        name,
        specifiers.filter((one) => packageOf(one) === name),
        name in optionalDependencies,
      ),
    ),
  )
  return { files: made.flatMap(({ files }) => files), inputs: made.flatMap(({ inputs }) => inputs) }
}
