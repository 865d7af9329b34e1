import { accessSync, constants, statSync } from 'node:fs'
import { delimiter, resolve } from 'node:path'
import { describe, test } from 'vitest'

/** The full path of a program on PATH, or `undefined`. */
export function findProgram(name: string) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .filter(Boolean)
    .map((folder) => resolve(folder, name))
    .find(isExecutable)
}

/** A suite that needs `program`, and is given its path. Without it the suite skips by name, or fails under CI=true. */
export function describeWith(program: string, title: string, suite: (path: string) => void) {
  describe(title, () => {
    const path = findProgram(program)
    if (path) return suite(path)
    test.skipIf(process.env.CI !== 'true')(`needs ${program}, which is not on PATH`, () => {
      throw new Error(`${program} is not on PATH. Add it to the programs in .ci/run.`)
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
