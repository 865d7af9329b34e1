import { expect, test } from 'vitest'
import { bundle } from '../support/browser.js'

test('a browser bundle has the web entry point, and nothing of undici or Node', async () => {
  const { code, moduleIds } = await bundle(new URL('entry.js', import.meta.url))
  expect(moduleIds).toContainEqual(expect.stringMatching(/\/dist\/web\.js$/))
  // Vite puts an empty "browser-external" module in the place of each of Node's own.
  expect(moduleIds.filter((id) => /\/undici\/|^node:|browser-external/.test(id))).toEqual([])
  expect(code.match(/["'`]node:[\w/]+/g)).toBeNull()
})
