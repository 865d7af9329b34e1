import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { middlewareNames, root } from '../../scripts/packages.mjs'
import { pages, read } from './pages.js'

const filesIn = (folder) => readdirSync(join(root, folder), { recursive: true }).map((name) => join(folder, name))
const publicTypes = filesIn('api').map(read).join('')
const sources = ['src', ...middlewareNames().map((name) => `middleware/${name}/src`)]
  .flatMap(filesIn)
  .filter((file) => file.endsWith('.ts'))
  .map(read)
  .join('')

/** The members of every public interface of options, each with its hover text. */
const options = [
  ...sources.matchAll(/^(?:export )?interface (\w*(?:Options|Limits|Overrides|Reply|Init))\b[^{]*\{\n(.*?)^\}/gms),
]
  .filter(([, owner]) => publicTypes.includes(`interface ${owner}`))
  .flatMap(([, owner, body]) =>
    Array.from(
      body.matchAll(/^(?: {2}\/\*\*((?:(?!\*\/).)*)\*\/\n)? {2}(?:readonly )?(\w+)(\??): ([^\n]+)/gms),
      (found) => {
        const [, hover = '', name, optional, type] = found
        return { owner, name, type, isOptional: optional === '?', hover: hover.replace(/\s+\* /g, ' ').trim() }
      },
    ),
  )
const namesOf = (list) => list.map(({ owner, name }) => `${owner}.${name}`)

test('every option has hover text with its meaning and its default', () => {
  expect(options.length).toBeGreaterThan(120)
  const isLacking = ({ hover, isOptional }) =>
    !/^(?!Default)./.test(hover) || (isOptional && !/\bDefault\b/.test(hover))
  expect(namesOf(options.filter(isLacking))).toEqual([])
})

test('the hover text of a time or a size gives its unit', () => {
  const numbers = options.filter(({ type }) => /^number/.test(type))
  const times = numbers.filter(({ name }) => /timeout|delay|wait|ttl|stale|window|cooldown/i.test(name))
  const sizes = numbers.filter(({ name }) => /bytes/i.test(name))
  expect(Math.min(times.length, sizes.length)).toBeGreaterThan(3)
  expect(namesOf(times.filter(({ hover }) => !/millisecond/i.test(hover)))).toEqual([])
  expect(namesOf(sizes.filter(({ hover }) => !/bytes/i.test(hover)))).toEqual([])
})

test('the manual names every option', () => {
  const quoted = pages
    .map(read)
    .join('')
    .replace(/^```.*?^```$/gms, '')
    .match(/`[^`\n]+`/g)
    .join(' ')
  expect(namesOf(options.filter(({ name }) => !new RegExp(`\\b${name}\\b`).test(quoted)))).toEqual([])
})

test('the page on errors gives every class with its code', () => {
  const classes = [...sources.matchAll(/^export class (\w+Error) [^}]*?code: string = '(\w+)'/gm)]
  const rows = read('docs/errors.md').split('\n')
  const isListed = ([, name, code]) => rows.some((row) => row.includes(`\`${name}\``) && row.includes(`\`${code}\``))
  expect(classes.length).toBeGreaterThan(20)
  expect(classes.filter((each) => !isListed(each)).map(([, name]) => name)).toEqual([])
})
