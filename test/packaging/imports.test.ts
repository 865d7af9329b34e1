import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { expect, test } from 'vitest'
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

test.each(folders)('%s imports no middleware, and nothing outside itself by path', (folder) => {
  const imports = sourcesIn(folder).flatMap(importsOf)
  const strays = imports.filter(({ name, file }) =>
    file ? relative(folder, file).startsWith('..') : /shallot-http\//.test(name),
  )
  expect(imports.length).toBeGreaterThan(0)
  expect(strays).toEqual([])
})
