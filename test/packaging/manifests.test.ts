import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { middlewareNames, root } from '../../scripts/packages.mjs'

const read = (path) => JSON.parse(readFileSync(join(root, path), 'utf8'))
const manifest = read('package.json')
const names = middlewareNames()

test('the root exports every middleware folder, and no other', () => {
  const exported = Object.entries(manifest.exports).filter(([, target]) =>
    JSON.stringify(target).includes('./middleware/'),
  )
  const expected = names.flatMap((name) =>
    Object.entries(read(`middleware/${name}/package.json`).exports)
      .filter(([subpath]) => subpath !== './package.json')
      .map(([subpath, target]) => [
        `./${name}${subpath.slice(1)}`,
        JSON.parse(JSON.stringify(target).replaceAll('"./', `"./middleware/${name}/`)),
      ]),
  )
  expect(Object.fromEntries(exported)).toEqual(Object.fromEntries(expected))
})

test('the root builds every middleware folder, and no other', () => {
  const built = read('tsconfig.json').references.map(({ path }) => path)
  expect(built.filter((path) => path.startsWith('middleware/')).sort()).toEqual(
    names.map((name) => `middleware/${name}`),
  )
})

describe.each(names)('middleware/%s', (name) => {
  const own = read(`middleware/${name}/package.json`)
  const { 'shallot-http': core, ...peers } = own.peerDependencies ?? {}

  test('is named after its folder, and has the core as a peer', () => {
    expect(own.name).toBe(`@shallot-http/${name}`)
    expect(core).toMatch(/^\^\d/)
    expect(own.dependencies ?? {}).not.toHaveProperty('shallot-http')
  })

  // The root tarball carries the middleware's code but not its package.json.
  test('needs nothing that the root does not declare, at the same range', () => {
    expect(manifest.dependencies).toMatchObject(own.dependencies ?? {})
    expect(manifest.peerDependencies ?? {}).toMatchObject(peers)
  })
})
