// Makes dist/copies/: self-contained forms of the libraries that libraries.mjs switches.
import { join } from 'node:path'
import { root } from '../packages.mjs'
import { chunksOf } from './rolldown.mjs'

const ENTRY = '\0entry:'
const BUILTIN = '\0builtin:'
const DEFERRED = '\0deferred:'
// A first plain call needs neither. Each is one function, so it can be loaded when it is first called.
const LATE_PARTS = ['client-h2.js', 'api-connect.js']

const SOURCES = {
  [ENTRY]: (specifier) => `export { default } from '${specifier}'`,
  // An ES module has no `require`, and an import would load each of Node's modules at start, used or not.
  [BUILTIN]: (name) =>
    `module.exports = require(${JSON.stringify(join(root, 'src/transport/undici/builtin.ts'))}).builtin('${name}')`,
  [DEFERRED]: (path) =>
    `module.exports = function (...args) { return require(${JSON.stringify(path)}).apply(this, args) }`,
}

const selfContained = {
  name: 'self-contained',
  async resolveId(specifier, importer, { kind }) {
    if (specifier.startsWith(ENTRY)) return specifier
    if (specifier.startsWith('node:')) return kind === 'require-call' ? BUILTIN + specifier : false
    if (importer.startsWith(DEFERRED) || !LATE_PARTS.some((part) => specifier.endsWith(`/${part}`))) return null
    return DEFERRED + (await this.resolve(specifier, importer)).id
  },
  load(id) {
    const prefix = Object.keys(SOURCES).find((one) => id.startsWith(one))
    return prefix ? SOURCES[prefix](id.slice(prefix.length)) : null
  },
}

const ifInstalled = (name) => `'use strict'
// An optional dependency: package managers leave it out on a version of Node that its \`engines\` do not list.
try {
  module.exports = require('${name}')
} catch (error) {
  if (error.code !== 'MODULE_NOT_FOUND') throw error
  module.exports = require('./${name}.cjs')
}
`

function copy(specifiers, format) {
  const input = Object.fromEntries(specifiers.map((one) => [`copies/${one.replace(/\.js$/, '')}`, ENTRY + one]))
  return chunksOf({ input, plugins: [selfContained], treeshake: true }, { format, chunkFolder: 'copies/chunks' })
}

/** Gives `files`, as `[path in dist, text]`, and the paths of the `inputs` that went into them. */
export async function copies(specifiers, { optionalDependencies = {} }) {
  if (specifiers.length === 0) return { files: [], inputs: [] }
  const optional = specifiers.filter((name) => name in optionalDependencies)
  const bundles = await Promise.all([copy(specifiers, 'esm'), ...optional.map((name) => copy([name], 'cjs'))])
  return {
    files: [
      ...bundles.flat().map(({ fileName, code }) => [fileName, code]),
      ...optional.map((name) => [`copies/${name}-if-installed.cjs`, ifInstalled(name)]),
    ],
    inputs: bundles.flat().flatMap(({ moduleIds }) => moduleIds),
  }
}
