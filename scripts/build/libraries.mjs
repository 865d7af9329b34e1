// Each library is a dependency, and the ES modules import the installed copy. This file lists the exceptions.
import { isAbsolute } from 'node:path'

/** The package that an import names, or `undefined` for a file or one of Node's modules. */
export function packageOf(specifier) {
  if (isAbsolute(specifier) || /^([.\0]|node:)/.test(specifier)) return undefined
  return specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/')
}

/** What a package's users install with it. */
export const librariesOf = ({ dependencies, optionalDependencies }) => ({ ...dependencies, ...optionalDependencies })

/**
 * CommonJS serves Jest and React Native, which cannot load a library that is an ES module, and lack globals that
 * the others use. So it holds a copy of each but these, which only Node loads.
 */
export const REQUIRED_AS_INSTALLED = ['undici']

/**
 * These `require` Node's modules, which fails in a browser and in esbuild's ESM output. So the ES modules import
 * them as `#NAME`, and the manifest's `imports` choose between the installed library and a copy.
 * Where CommonJS needs a copy of one, it requires the one that stands in for a missing optional dependency.
 *
 * opossum is optional because no release of it allows both Node 20 and Node 26, and `--engine-strict` would refuse to
 * install it. It is a development dependency too, so that the project builds on either.
 */
export const SWITCHED = ['undici', 'opossum']

/** The entry of `imports` for one of those. Bundlers set `module`, and Node does not. */
export function switchFor(name, dist) {
  const copy = `${dist}/copies/${name}.js`
  const node = { 'module-sync': `${dist}/installed/${name}.js`, default: `${dist}/installed/${name}.cjs` }
  return [`#${name}`, { module: copy, node, default: copy }]
}
