// The fields of each package.json that follow from its entry points and its libraries.
import { posix } from 'node:path'
import { manifestOf, packages } from './entries.mjs'
import { librariesOf, SWITCHED, switchFor } from './libraries.mjs'

/** `require` gets the ES module too wherever that can be loaded, so that a program has one copy. */
function formats(path, commonJs = path) {
  return { module: `${path}.js`, 'module-sync': `${path}.js`, import: `${path}.js`, default: `${commonJs}.cjs` }
}

function conditions({ main, portable = main, runtimes = { default: main }, inCallersFormat }, dist) {
  const branch = (tree) =>
    Object.fromEntries(
      Object.entries(tree).map(([condition, target]) => {
        if (typeof target !== 'string') return [condition, branch(target)]
        // Jest's jsdom sets `browser` or no runtime at all, and unlike a bundler it sets neither `module` nor `import`.
        const commonJs = ['browser', 'default'].includes(condition) && tree === runtimes ? portable : target
        return [condition, formats(`${dist}/${target}`, `${dist}/${commonJs}`)]
      }),
    )
  const { default: fallback, ...special } = branch(runtimes)
  return {
    types: { import: `${dist}/${main}.d.ts`, default: `${dist}/${main}.d.cts` },
    'react-native': `${dist}/${portable}.cjs`,
    ...special,
    ...(inCallersFormat ? { import: fallback.import, default: fallback.default } : fallback),
  }
}

/** `entries` holds `[subpath, entry, dist]`, the main one first. */
function fieldsFor(entries) {
  const exports = Object.fromEntries(entries.map(([subpath, entry, dist]) => [subpath, conditions(entry, dist)]))
  const [[, { main }, dist], ...others] = entries
  const subpathTypes = others.map(([subpath]) => [subpath.slice(2), [exports[subpath].types.default]])
  // Before React Native 0.79, Metro ignores `exports`, but follows this field's map from one path to another.
  const redirects = entries.map(([subpath]) => [
    subpath === '.' ? `${dist}/${main}.cjs` : subpath,
    exports[subpath]['react-native'],
  ])
  const withEffects = entries.filter(([, entry]) => entry.hasSideEffects)
  const sideEffects = withEffects.flatMap(([, entry, at]) => [`${at}/${entry.main}.js`, `${at}/${entry.main}.cjs`])
  return {
    sideEffects: sideEffects.length > 0 && sideEffects,
    // These four are for tools that do not read `exports`.
    main: `${dist}/${main}.cjs`,
    'react-native': others.length > 0 ? Object.fromEntries(redirects) : exports['.']['react-native'],
    types: exports['.'].types.default,
    typesVersions: others.length > 0 ? { '*': Object.fromEntries(subpathTypes) } : undefined,
    exports: { ...exports, './package.json': './package.json' },
  }
}

/** `homes` holds `[folder, dist]`. A middleware that declares a library has its copy, and otherwise the core. */
function importsFor(homes) {
  const imports = homes.flatMap(([folder, dist]) =>
    SWITCHED.filter((name) => name in librariesOf(manifestOf(folder))).map((name) => switchFor(name, dist)),
  )
  return imports.length > 0 ? Object.fromEntries(imports) : undefined
}

/** The root carries each middleware's build but not its manifest, so it declares their libraries too. */
function withLibrariesOf(all) {
  const merged = (field) => {
    const ranges = Object.assign({}, ...all.map(({ folder }) => manifestOf(folder)[field]))
    return Object.fromEntries(Object.entries(ranges).sort(([a], [b]) => a.localeCompare(b, 'en')))
  }
  return {
    ...manifestOf('.'),
    dependencies: merged('dependencies'),
    optionalDependencies: merged('optionalDependencies'),
  }
}

/** A middleware is tested only with the core beside it, so it accepts no older one. */
function withPeerRange({ folder }) {
  const own = manifestOf(folder)
  return { ...own, peerDependencies: { ...own.peerDependencies, 'shallot-http': `^${manifestOf('.').version}` } }
}

/** Each package's folder, with the text that its package.json should have. */
export function expectedManifests() {
  const all = packages()
  const own = ({ entries }) => Object.entries(entries).map(([subpath, entry]) => [subpath, entry, './dist'])
  const carried = ({ name, folder, entries }) =>
    Object.entries(entries).map(([subpath, entry]) => [`./${name}${subpath.slice(1)}`, entry, `./${folder}/dist`])
  return all.map((one) => {
    const fields = fieldsFor(one.name ? own(one) : [...own(one), ...all.slice(1).flatMap(carried)])
    fields.imports = importsFor(
      one.name ? [[one.folder, './dist']] : all.map(({ folder }) => [folder, `./${posix.join(folder, 'dist')}`]),
    )
    const kept = Object.entries(one.name ? withPeerRange(one) : withLibrariesOf(all)).filter(
      ([key]) => !(key in fields),
    )
    const ordered = kept.flatMap((field) => (field[0] === 'files' ? [field, ...Object.entries(fields)] : [field]))
    return { folder: one.folder, text: `${JSON.stringify(Object.fromEntries(ordered), null, 2)}\n` }
  })
}
