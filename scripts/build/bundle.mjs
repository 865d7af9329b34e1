// Bundles one package. Its entry points share chunks, so that each format has one copy of every class.
import { existsSync } from 'node:fs'
import { join, posix, relative, sep } from 'node:path'
import { build, transform } from 'esbuild'
import { root } from '../packages.mjs'
import { requireBuiltins } from './builtins.mjs'
import { deferUndici } from './deferred.mjs'
import { manifestOf, modulesOf } from './entries.mjs'

const FALLBACKS = join(root, 'src/fallbacks/globals.ts')
// Metro's Babel preset compiles the rest of ES2022 for Hermes.
const PORTABLE_SYNTAX = { 'class-static-blocks': false }
const CHUNK_IMPORT = /(?<=(?:from |import |import\()"\.\.?\/[\w./-]+)\.js(?=")/g
// Bundlers warn of an import for its effects alone when the package says that it has none.
const UNUSED_CHUNK = /^import "\.[^"]+";$/gm

async function split(one, format) {
  const { dependencies, peerDependencies } = manifestOf(one.folder)
  const outdir = join(root, one.folder, 'dist')
  const modules = modulesOf(one, format)
  const { outputFiles, metafile } = await build({
    target: 'es2022',
    supported: format === 'cjs' ? PORTABLE_SYNTAX : {},
    absWorkingDir: root,
    entryPoints: modules.map((out) => ({ in: join(root, one.folder, `src/${out}.ts`), out })),
    outdir,
    chunkNames: 'chunks/[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    // One bundle serves every runtime, so a dependency's build that needs nothing of Node's is the one to inline.
    platform: 'neutral',
    conditions: ['browser'],
    mainFields: ['module', 'main'],
    external: Object.keys({ ...dependencies, ...peerDependencies }),
    inject: format === 'cjs' && existsSync(FALLBACKS) ? [FALLBACKS] : [],
    plugins: [requireBuiltins, deferUndici],
    tsconfigRaw: { compilerOptions: { target: 'es2022', verbatimModuleSyntax: true } },
    sourcemap: 'external',
    legalComments: 'none',
    metafile: true,
    write: false,
  })
  const texts = new Map(outputFiles.map(({ path, text }) => [relative(outdir, path).replaceAll(sep, '/'), text]))
  const scripts = [...texts.keys()].filter((path) => path.endsWith('.js'))
  const exportsOf = (path) => metafile.outputs[posix.join(one.folder, 'dist', path)].exports
  return {
    scripts: scripts.map((path) => ({
      path,
      code: texts.get(path).replace(UNUSED_CHUNK, ''),
      map: texts.get(`${path}.map`),
      exports: exportsOf(path),
    })),
    inputs: Object.values(metafile.outputs).flatMap(({ inputs }) => Object.keys(inputs)),
  }
}

/** esbuild names a class that mentions itself `_Name`, and its `keepNames` defeats tree shaking. Columns stay put. */
function withClassNames(code) {
  const names = Array.from(code.matchAll(/\b(\w+) = class _\1\b/g), ([, name]) => name)
  return names.length > 0 ? code.replace(new RegExp(`(?<![\\w$#])_(${names.join('|')})\\b`, 'g'), ' $1') : code
}

/** esbuild numbers a layer that has its factory's name. That name is shown to users, and is part of a cache's keys. */
const withLayerNames = (code) => code.replace(/\bfunction ([a-zA-Z]+)\d(?=\(ctx, next\))/g, 'function  $1')

/** esbuild can split only ES modules, so each of those is converted. */
async function toCommonJs({ path, code, map, exports }) {
  const inlineMap = `//# sourceMappingURL=data:application/json;base64,${Buffer.from(map).toString('base64')}`
  const converted = await transform(`${code.replace(CHUNK_IMPORT, '.cjs')}${inlineMap}`, {
    target: 'es2022',
    format: 'cjs',
    banner: '"use strict";',
    sourcemap: 'external',
  })
  // Node reads this when an ES module imports the file. esbuild would write it too, but rename the classes in it.
  const names = `0 && (module.exports = { ${exports.join(', ')} });\n`
  return { path: path.replace(/\.js$/, '.cjs'), code: converted.code + names, map: converted.map }
}

/** Gives `files`, as `[path in dist, text]`, and the paths of the `inputs` that went into them. */
export async function bundle(one) {
  const formats = ['esm', 'cjs']
  const [esm, cjs] = await Promise.all(formats.map((format) => split(one, format)))
  const scripts = [...esm.scripts, ...(await Promise.all(cjs.scripts.map(toCommonJs)))]
  const files = scripts.flatMap(({ path, code, map }) => [
    [path, `${withLayerNames(withClassNames(code))}//# sourceMappingURL=${posix.basename(path)}.map\n`],
    [`${path}.map`, map],
  ])
  return { files, inputs: [...esm.inputs, ...cjs.inputs] }
}
