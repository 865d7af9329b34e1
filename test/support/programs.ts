import { accessSync, constants, statSync } from 'node:fs'
import { delimiter, resolve } from 'node:path'
import { describe, test } from 'vitest'

/** The full path of the first program of that name on PATH for which `suits` holds, or `undefined`. */
export function findProgram(name: string, suits = (_path: string) => true) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .filter(Boolean)
    .map((folder) => resolve(folder, name))
    .find((path) => isExecutable(path) && suits(path))
}

/** A suite that needs `program`, and is given its path. Without it the suite skips by name, or fails under CI=true. */
export function describeWith(program: string, title: string, suite: (path: string) => void, find = findProgram) {
  describe(title, () => {
    const path = find(program)
    if (path) return suite(path)
    test.skipIf(process.env.CI !== 'true')(`needs ${program}, which is not installed`, () => {
      throw new Error(`${program} is not installed. Add it to the programs in .ci/run.`)
    })
  })
}

function isExecutable(path: string) {
  try {
    accessSync(path, constants.X_OK)
    return statSync(path).isFile()
  } catch {
    return false
  }
}
