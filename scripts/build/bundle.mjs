// Bundles one package. Its entry points share chunks, so that each format has one copy of every class.
import { dirname, join, posix, sep } from 'node:path'
import { root } from '../packages.mjs'
import { copies } from './copies.mjs'
import { manifestOf, modulesOf } from './entries.mjs'
import { librariesOf, packageOf, REQUIRED_AS_INSTALLED, SWITCHED } from './libraries.mjs'
import { chunksOf } from './rolldown.mjs'

const PART = '\0part:'
const STAND_INS = join(root, 'src/compat/globals.ts')

/** In CommonJS, each export of compat/globals.ts takes the place of the global of its name. */
const injected = chunksOf({ input: STAND_INS }, { format: 'esm' }).then(([{ exports }]) =>
  Object.fromEntries(exports.map((name) => [name, [STAND_INS, name]])),
)

/**
 * A plugin that decides which imports stay imports, and refuses one that the manifest does not declare.
 * It adds the imports of switched libraries to the set `switched`.
 */
function dependencies(manifest, format, source, switched) {
  const libraries = librariesOf(manifest)
  return {
    name: 'dependencies',
    resolveId(specifier, importer) {
      if (specifier.startsWith('node:') || specifier.startsWith('#') || importer?.startsWith(PART)) return false
      const name = packageOf(specifier)
      if (!name || !importer?.startsWith(source)) return null
      // `standard` imports its six middleware from its peer, so a program has one copy of each.
      if (name in { ...manifest.peerDependencies }) return false
      if (!(name in libraries)) this.error(`${manifest.name} imports ${name}, which is not among its dependencies`)
      if (format === 'cjs' && REQUIRED_AS_INSTALLED.includes(name)) return false
      if (!SWITCHED.includes(name)) return format === 'cjs' ? null : false
      switched.add(specifier)
      return PART + specifier
    },
    load(id) {
      if (!id.startsWith(PART)) return null
      const specifier = id.slice(PART.length)
      const name = packageOf(specifier)
      const from = format === 'cjs' ? `./copies/${name}.cjs` : `#${name}`
      return `import parts from '${from}'; export default parts['${specifier}']`
    },
  }
}

/** What CommonJS copies goes into chunks of its own. A chunk gets a map only if its package ships its source. */
const COPIED = [
  { name: 'compat', test: (id) => id.startsWith(dirname(STAND_INS)), priority: 1 },
  { name: (id) => id.match(/.*node_modules[\\/](?:@[^\\/]+[\\/])?([^\\/]+)/)?.[1] },
]

/** What every runtime needs is one chunk, since each file that Node must find and read slows a cold start. */
const FLOORS = ['client', 'errors', 'identity', 'message', 'options', 'pipeline', 'trip']
const CORE = {
  name: 'core',
  test: (id) => FLOORS.some((floor) => dirname(id) === join(root, 'src', floor)) && !id.endsWith('-on-node.ts'),
}

/** Gives `files`, as `[path in dist, text]`, and the paths of the `inputs` that went into them. */
export async function bundle(one) {
  const manifest = manifestOf(one.folder)
  const source = join(root, one.folder, 'src') + sep
  const dir = join(root, one.folder, 'dist')
  const switched = new Set()
  const isOwn = ({ moduleIds }) => moduleIds.some((id) => id.startsWith(source))
  const build = (format, transform) =>
    chunksOf(
      {
        input: Object.fromEntries(modulesOf(one, format).map((name) => [name, join(source, `${name}.ts`)])),
        plugins: [dependencies(manifest, format, source, switched)],
        transform,
        makeAbsoluteExternalsRelative: false,
      },
      // A package ships its src/ once, for the maps of both formats.
      {
        format,
        dir,
        codeSplitting: { groups: format === 'cjs' ? COPIED : [CORE] },
        sourcemap: 'hidden',
        postFooter: (chunk) => (isOwn(chunk) ? `//# sourceMappingURL=${posix.basename(chunk.fileName)}.map` : ''),
        sourcemapExcludeSources: true,
        esModule: true,
        exports: 'named',
        generatedCode: { symbols: false },
      },
    )
  const chunks = (await Promise.all([build('esm'), build('cjs', { inject: await injected })])).flat()
  const copied = await copies([...switched].sort(), manifest)
  const files = chunks.flatMap((chunk) => [
    [chunk.fileName, chunk.code],
    ...(isOwn(chunk) ? [[`${chunk.fileName}.map`, chunk.map.toString()]] : []),
  ])
  return {
    files: [...files, ...copied.files],
    inputs: [...chunks.flatMap(({ moduleIds }) => moduleIds), ...copied.inputs],
  }
}
