import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { librariesOf } from '../../scripts/build/libraries.mjs'
import { expectedManifests } from '../../scripts/build/manifests.mjs'
import { middlewareNames, root } from '../../scripts/packages.mjs'

const read = (path) => JSON.parse(readFileSync(join(root, path), 'utf8'))
const manifest = read('package.json')
const names = middlewareNames()

test.each(expectedManifests())('$folder/package.json is as `npm run manifests` writes it', ({ folder, text }) => {
  expect(read(`${folder}/package.json`)).toEqual(JSON.parse(text))
  // The order of conditions decides which one wins.
  expect(JSON.stringify(read(`${folder}/package.json`).exports)).toBe(JSON.stringify(JSON.parse(text).exports))
})

test.each(expectedManifests())('$folder gives Metro the same files whether or not it reads `exports`', ({ folder }) => {
  const { main, exports, 'react-native': field } = read(`${folder}/package.json`)
  const redirects = typeof field === 'string' ? { [main]: field } : field
  for (const subpath of Object.keys(exports).filter((key) => key !== './package.json')) {
    expect(redirects[subpath === '.' ? main : subpath], subpath).toBe(exports[subpath]['react-native'])
  }
})

test.each(Object.entries(librariesOf(manifest)))('%s is pinned to the version that the build copies', (name, range) => {
  expect(range).toBe(read(`node_modules/${name}/package.json`).version)
})

test('the root builds every middleware folder, and no other', () => {
  const built = read('tsconfig.json').references.map(({ path }) => path)
  expect(built.filter((path) => path.startsWith('middleware/')).sort()).toEqual(
    names.map((name) => `middleware/${name}/src`).sort(),
  )
})

describe.each(names)('middleware/%s', (name) => {
  const own = read(`middleware/${name}/package.json`)
  const { 'shallot-http': core, ...peers } = own.peerDependencies ?? {}

  test('is named after its folder, and has the core as a peer', () => {
    expect(own.name).toBe(`@shallot-http/${name}`)
    expect(core).toBe(`^${manifest.version}`)
    // Released middleware accepts no other core.
    expect(manifest.version).toMatch(/^0\.1\./)
    expect(own.dependencies ?? {}).not.toHaveProperty('shallot-http')
  })

  // The root tarball carries the middleware's code but not its package.json.
  test('needs nothing that the root does not declare, at the same range', () => {
    expect(manifest.dependencies).toMatchObject(own.dependencies ?? {})
    expect(manifest.optionalDependencies).toMatchObject(own.optionalDependencies ?? {})
    const { 'shallot-http': _, ...tools } = own.devDependencies
    expect(manifest.devDependencies).toMatchObject(tools)
    expect(manifest.peerDependencies ?? {}).toMatchObject(peers)
  })
})
