import { expect, test } from 'vitest'
import { recipes } from './recipe.js'

test('each of the ten recipes has at most ten lines of code beside its imports', () => {
  const lengthOf = (code: string) => code.split('\n').filter((line) => line && !line.startsWith('import ')).length
  expect(recipes.size).toBe(10)
  expect([...recipes].filter(([, code]) => lengthOf(code) > 10)).toEqual([])
})
