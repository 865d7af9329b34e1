// The packages and their entry points. The build and the manifests both follow from this.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { middlewareNames, root } from '../packages.mjs'

export const manifestOf = (folder) => JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'))

const EDGE = ['edge-light', 'workerd', 'worker']
const each = (conditions, module) => Object.fromEntries(conditions.map((condition) => [condition, module]))

/**
 * An entry point names modules of its package's src/: `main` has the types and runs on Node, `runtimes` maps export
 * conditions to modules, and `portable` is for React Native and for Jest's jsdom. Most need only `main`.
 */
const CORE = {
  '.': {
    main: 'node',
    portable: 'portable',
    runtimes: {
      ...each([...EDGE, 'bun', 'deno'], 'web'),
      'react-server': { node: 'react-server', default: 'web' },
      browser: 'web',
      node: 'node',
      default: 'web',
    },
  },
  './streams': {
    main: 'streams/node',
    portable: 'streams/web',
    runtimes: { ...each([...EDGE, 'browser'], 'streams/web'), node: 'streams/node', default: 'streams/web' },
  },
  './kit': { main: 'kit/index' },
  './paginate': { main: 'paginate/index' },
  './sdk': { main: 'sdk/index' },
  './testing': { main: 'testing/index' },
  './testing/register': { main: 'testing/register', hasSideEffects: true },
}

/**
 * axios has one copy of its classes and types for `import` and another for `require`. The adapter has to use the
 * program's, or `instanceof AxiosError` would fail, so it is loaded in the format that the program asks for.
 */
const IN_CALLERS_FORMAT = ['axios']

/** A middleware exports src/index.ts, and src/NAME.ts for each key `./NAME` in its manifest's `exports`. */
function middleware(name) {
  const folder = `middleware/${name}`
  const extra = Object.keys(manifestOf(folder).exports ?? {}).filter((key) => /^\.\/[\w-]+$/.test(key))
  const main = { main: 'index', inCallersFormat: IN_CALLERS_FORMAT.includes(name) }
  const entries = { '.': main, ...Object.fromEntries(extra.map((key) => [key, { main: key.slice(2) }])) }
  return { name, folder, entries }
}

/** The core, and then each middleware. */
export const packages = () => [{ folder: '.', entries: CORE }, ...middlewareNames().map(middleware)]

const leaves = (tree) => (typeof tree === 'string' ? [tree] : Object.values(tree).flatMap(leaves))

/** The modules that a package's `exports` lead to in one format, `esm` or `cjs`. */
export function modulesOf({ entries }, format) {
  const modules = Object.values(entries).flatMap(({ main, portable = main, runtimes = main }) => [
    ...leaves(runtimes),
    ...(format === 'cjs' ? [portable] : []),
  ])
  return [...new Set(modules)]
}
