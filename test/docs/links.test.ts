import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { root } from '../../scripts/packages.mjs'
import { pages, read } from './pages.js'

const proseOf = (page) => read(page).replace(/^```.*?^```$/gms, '')
const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-')
const anchorsOf = (page) => Array.from(proseOf(page).matchAll(/^#+ (.+)/gm), ([, heading]) => anchorOf(heading))

function linksOf(page) {
  return Array.from(proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g), ([, path, anchor]) => ({
    path: path ? join(dirname(page), decodeURI(path)) : page,
    anchor,
  }))
}

test.each(pages)('every link in %s leads somewhere', (page) => {
  const isBroken = ({ path, anchor }) => !existsSync(join(root, path)) || (anchor && !anchorsOf(path).includes(anchor))
  expect(linksOf(page).filter(isBroken)).toEqual([])
})

test('the README links every page of the manual', () => {
  const linked = linksOf('README.md').map(({ path }) => path)
  expect(pages.filter((page) => /^(docs|middleware)/.test(page) && !linked.includes(page))).toEqual([])
})
